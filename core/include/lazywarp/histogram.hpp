#pragma once

#include <cstdint>
#include <vector>

namespace lazywarp {

namespace detail {

/// The counts behind a `Histogram`. Values are rounded to 7 significant bits, and each rounded value has a
/// *bucket*. Only the buckets in use take room, and histograms merge without further error.
class Buckets {
public:
    /// The number of the bucket for a value. These numbers sort as their values do.
    static std::int32_t of(double value);
    /// The rounded value for which a bucket stands.
    static double value_of(std::int32_t bucket);

    /// A negative count takes back what was added.
    void add(std::int32_t bucket, std::int64_t count = 1);
    void add(const Buckets& other);
    bool empty() const { return words_.empty(); }
    std::uint64_t count() const;
    double quantile(double share) const;

    /// Calls `visit(bucket, count)` for each bucket in use, from the lowest.
    template <class Visitor>
    void for_each(Visitor visit) const {
        for (const std::int64_t word : words_) visit(bucket_in(word), count_in(word));
    }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & words_;
        // clang-format on
    }

private:
    /// A bucket's number takes the other 18 bits of a word.
    static constexpr int count_bits = 46;
    static constexpr std::int64_t count_mask = (std::int64_t{1} << count_bits) - 1;

    static std::int32_t bucket_in(std::int64_t word) { return static_cast<std::int32_t>(word >> count_bits); }
    static std::int64_t count_in(std::int64_t word) { return word & count_mask; }

    /// A word for each bucket in use, with its number above its count. They are sorted.
    std::vector<std::int64_t> words_;
};

}  // namespace detail

/// Observations whose quantiles are wanted. Keep it as a member, and pass it to `Report::quantiles`.
///
/// It rounds each by at most 1 part in 128, and takes 8 bytes for each rounded value that has occurred: at
/// most 64 values for each power of two.
class Histogram {
public:
    /// Adds an observation, except during a --warm-up. It throws std::invalid_argument for NaN.
    void add(double value);
    /// Forgets all observations.
    void reset() { buckets_ = {}; }

    /// Returns the number of observations.
    std::uint64_t count() const { return buckets_.count(); }
    /// Returns the least rounded observation that at least this share of them do not exceed, or 0 if there
    /// are none. The share lies from 0 to 1, so 0.5 gives the median.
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
