#pragma once

#include <cstdint>
#include <vector>

namespace lazywarp {

namespace detail {

/// Counts of values that are rounded to 7 significant bits. Only the buckets in use take room.
class Buckets {
public:
    /// Buckets sort as their values do.
    static std::int32_t of(double value);
    static double value_of(std::int32_t bucket);

    /// A negative count takes back what was added.
    void add(std::int32_t bucket, std::int64_t count = 1);
    void add(const Buckets& other);
    bool empty() const { return words_.empty(); }
    std::uint64_t count() const;
    double quantile(double share) const;

    /// Calls `visit(bucket, count)`, in order.
    template <class Visitor>
    void for_each(Visitor visit) const {
        for (const std::int64_t word : words_)
            visit(static_cast<std::int32_t>(word >> count_bits), word & count_mask);
    }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & words_;
        // clang-format on
    }

private:
    static constexpr int count_bits = 46;
    static constexpr std::int64_t count_mask = (std::int64_t{1} << count_bits) - 1;

    std::vector<std::int64_t> words_;  // sorted; each is a bucket above its count
};

}  // namespace detail

/// Observations whose quantiles are wanted. Keep it as a member, and pass it to `Report::quantiles`.
///
/// It rounds each by at most 1 part in 128, and takes 8 bytes for each rounded value that has occurred: at
/// most 64 values for each power of two.
class Histogram {
public:
    /// Does nothing during a --warm-up. NaN throws std::invalid_argument.
    void add(double value);
    void reset() { buckets_ = {}; }

    std::uint64_t count() const { return buckets_.count(); }
    /// The least observation that at least this share, from 0 to 1, do not exceed; 0 if there are none.
    double quantile(double share) const { return buckets_.quantile(share); }

    template <class Archive>
    void serialize(Archive& archive, unsigned version) {
        buckets_.serialize(archive, version);
    }

private:
    friend class Report;

    detail::Buckets buckets_;
};

}  // namespace lazywarp
