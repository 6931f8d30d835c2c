#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace lazywarp::detail {

/// Gives each part of a new division a rank, so that few objects have to move. As far as it can, a part gets
/// the rank that has most of it already. `part_of` and `present_rank_of` have an entry for each vertex. Part
/// i was sized for `shares[i]`, so it can only go to a rank with the same share.
std::vector<std::uint32_t> match_parts_to_ranks(std::span<const std::uint32_t> part_of,
                                                std::span<const std::uint32_t> present_rank_of,
                                                std::span<const double> shares);

}  // namespace lazywarp::detail
