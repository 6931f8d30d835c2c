#pragma once

#include "core/balance/graph.hpp"

namespace lazywarp::detail {

/// A part for each vertex, such that little traffic crosses parts and their loads are as `shares`, which add
/// up to 1. Parts with close numbers tend to be neighbours.
///
/// It contracts the graph to a size that METIS divides within a millisecond or so, and refines the parts on
/// the way back.
std::vector<std::uint32_t> partition(const Graph& graph, std::span<const double> shares);

}  // namespace lazywarp::detail
