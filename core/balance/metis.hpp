#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/balance/graph.hpp"

namespace lazywarp::detail {

/// Has METIS give each vertex a part, such that the parts' loads are in proportion to `shares`, which add up
/// to
/// 1. Returns nothing if the vertices are too few or too uneven for it.
std::optional<std::vector<std::uint32_t>> ask_metis(const Graph& graph, std::span<const double> shares);

}  // namespace lazywarp::detail
