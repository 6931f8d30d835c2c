#include "core/balance/rank_matching.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

namespace lazywarp::detail {
namespace {

/// How many of the vertices that were looked at belong to a part and lie on a rank.
struct PartOnRank {
    std::uint32_t part;
    std::uint32_t rank;
    std::size_t vertices;
};

std::vector<PartOnRank> overlaps_from_largest(std::span<const std::uint32_t> part_of,
                                              std::span<const std::uint32_t> present_rank_of,
                                              std::size_t parts) {
    // A sample of this size is enough to show where most of a part lies.
    constexpr std::size_t vertices_per_part = 256;

    std::map<std::pair<std::uint32_t, std::uint32_t>, std::size_t> counts;
    const std::size_t step = part_of.size() / (vertices_per_part * parts) + 1;
    for (std::size_t vertex = 0; vertex < part_of.size(); vertex += step) {
        ++counts[{part_of[vertex], present_rank_of[vertex]}];
    }
    std::vector<PartOnRank> overlaps;
    for (const auto& [part_and_rank, vertices] : counts) {
        const auto [part, rank] = part_and_rank;
        overlaps.push_back({part, rank, vertices});
    }
    std::stable_sort(overlaps.begin(), overlaps.end(),
                     [](const PartOnRank& a, const PartOnRank& b) { return a.vertices > b.vertices; });
    return overlaps;
}

}  // namespace

// Part i starts on rank i. From the largest overlap down, a part then swaps ranks with the one that has the
// rank that it wants, unless either has been matched already.
std::vector<std::uint32_t> match_parts_to_ranks(std::span<const std::uint32_t> part_of,
                                                std::span<const std::uint32_t> present_rank_of,
                                                std::span<const double> shares) {
    std::vector<std::uint32_t> rank_of_part(shares.size());
    std::iota(rank_of_part.begin(), rank_of_part.end(), 0);
    std::vector<std::uint32_t> part_on_rank = rank_of_part;
    std::vector<bool> is_matched(shares.size());
    for (const PartOnRank& overlap : overlaps_from_largest(part_of, present_rank_of, shares.size())) {
        const std::uint32_t part = overlap.part;
        const std::uint32_t displaced = part_on_rank[overlap.rank];
        if (is_matched[part] || is_matched[displaced] || shares[part] != shares[overlap.rank]) continue;
        std::swap(part_on_rank[overlap.rank], part_on_rank[rank_of_part[part]]);
        std::swap(rank_of_part[part], rank_of_part[displaced]);
        is_matched[part] = true;
    }
    return rank_of_part;
}

}  // namespace lazywarp::detail
