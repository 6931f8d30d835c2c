#pragma once

#include <cstdint>
#include <vector>

#include "core/balance/graph.hpp"

namespace lazywarp::detail {

/// Gathers vertices that have much traffic with each other into clusters, by label propagation. Returns the
/// cluster of each vertex, numbered from 0. Only a cluster of one vertex can have more than `most_load`.
std::vector<std::uint32_t> find_clusters(const Graph& graph, double most_load);

}  // namespace lazywarp::detail
