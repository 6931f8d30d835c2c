#pragma once

#include <optional>

#include "core/balance/graph.hpp"

namespace lazywarp::detail {

/// A part for each vertex, from METIS, such that the parts' loads are as `shares`, which add up to 1.
/// Nothing if the vertices are too few or too uneven for it.
std::optional<std::vector<std::uint32_t>> ask_metis(const Graph& graph, std::span<const double> shares);

}  // namespace lazywarp::detail
