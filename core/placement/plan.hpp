#pragma once

#include <functional>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/types.hpp>
#include <memory>
#include <vector>

namespace lazywarp::detail {

/// Numbers that all copies of a plan share, until one is edited.
class SharedTable {
public:
    using Numbers = std::vector<std::uint32_t>;

    const Numbers& operator*() const { return *numbers_; }
    const Numbers* operator->() const { return numbers_.get(); }
    Numbers& edit() {
        if (numbers_.use_count() > 1) numbers_ = std::make_shared<Numbers>(*numbers_);
        return *numbers_;
    }

    friend bool operator==(const SharedTable& a, const SharedTable& b) {
        return a.numbers_ == b.numbers_ || *a == *b;
    }

private:
    std::shared_ptr<Numbers> numbers_ = std::make_shared<Numbers>();
};

/// Which rank hosts each object. It is the same on all ranks.
struct Plan {
    enum class Rule : std::uint8_t { block, round_robin, table, runs };

    Rule rule = Rule::block;
    ObjectId objects = 0;
    /// The ranks from this one on host nothing, and sleep.
    std::uint32_t ranks = 1;
    /// The table has a rank for each grain, which is 2 to this power of consecutive ids.
    std::uint32_t grain_bits = 0;
    /// Or for each run of consecutive ids, which start at `firsts`.
    SharedTable table{};
    SharedTable firsts{};

    std::uint32_t rank_of(ObjectId id) const {
        if (rule == Rule::table) return (*table)[id >> grain_bits];
        if (rule == Rule::round_robin) return id % ranks;
        return rule == Rule::runs ? rank_in_runs(id)
                                  : static_cast<std::uint32_t>(std::uint64_t{id} * ranks / objects);
    }
    std::uint32_t rank_in_runs(ObjectId id) const;

    /// Exactly this placement. Where a table would outgrow a rank's share of the objects, it takes a smaller
    /// form if there is one.
    static Plan of(ObjectId objects, std::uint32_t ranks,
                   const std::function<std::uint32_t(ObjectId)>& rank_of);

    static std::size_t grains_of(ObjectId objects, std::uint32_t grain_bits) {
        return (objects + (std::size_t{1} << grain_bits) - 1) >> grain_bits;
    }
    /// The smallest grains for which a table is small, or takes no more memory than a rank's share of the
    /// objects does.
    static std::uint32_t finest_grain_bits(ObjectId objects, std::uint32_t ranks);

    /// Like this one, for fewer ranks: neighbouring ranks become one.
    Plan narrowed(std::uint32_t fewer) const;
    /// Like this one, but with each object on the rank that this one gives to `leader_of(id)`.
    Plan following(const std::function<ObjectId(ObjectId)>& leader_of) const;

    Bytes encode() const;
    /// Throws unless it is a plan.
    static Plan decode(ByteView bytes);

    friend bool operator==(const Plan&, const Plan&) = default;
};

}  // namespace lazywarp::detail
