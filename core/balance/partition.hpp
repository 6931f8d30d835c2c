#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/balance/graph.hpp"

namespace lazywarp::detail {

/// Returns a part for each vertex, such that little traffic crosses parts and their loads are in proportion
/// to `shares`, which add up to 1. Parts with close numbers tend to be neighbours.
///
/// It contracts the graph to a size that METIS divides within a millisecond or so, and refines the parts on
/// the way back.
std::vector<std::uint32_t> partition(const Graph& graph, std::span<const double> shares);

}  // namespace lazywarp::detail
