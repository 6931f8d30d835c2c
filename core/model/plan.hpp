#pragma once

#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/types.hpp>
#include <vector>

namespace lazywarp::detail {

/// Which rank hosts each object. It is the same on all ranks.
struct Plan {
    enum class Rule : std::uint8_t { block, round_robin, table };

    Rule rule = Rule::block;
    ObjectId objects = 0;
    /// The ranks from this one on host nothing, and sleep.
    std::uint32_t ranks = 1;
    /// The table has a rank for each grain, which is 2 to this power of consecutive ids.
    std::uint32_t grain_bits = 0;
    std::vector<std::uint32_t> table{};

    std::uint32_t rank_of(ObjectId id) const {
        if (rule == Rule::table) return table[id >> grain_bits];
        if (rule == Rule::round_robin) return id % ranks;
        return static_cast<std::uint32_t>(std::uint64_t{id} * ranks / objects);
    }

    static std::size_t grains_of(ObjectId objects, std::uint32_t grain_bits) {
        return (objects + (std::size_t{1} << grain_bits) - 1) >> grain_bits;
    }
    /// The smallest grains for which a table takes no more memory than a rank's share of the objects does.
    static std::uint32_t finest_grain_bits(ObjectId objects, std::uint32_t ranks);

    /// Like this one, for fewer ranks: neighbouring ranks become one.
    Plan narrowed(std::uint32_t fewer) const;

    Bytes encode() const;
    /// Throws unless it is a plan.
    static Plan decode(ByteView bytes);

    friend bool operator==(const Plan&, const Plan&) = default;
};

}  // namespace lazywarp::detail
