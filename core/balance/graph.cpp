#include "core/balance/graph.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace lazywarp::detail {

// This is a counting sort of the links by their vertex. Each entry of `starts` first counts the vertex's
// links, then marks their end, and moves down to their start as they are filled in.
Graph::Graph(std::vector<float> vertex_loads, std::span<const Edge> edges)
    : loads(std::move(vertex_loads)), starts(loads.size() + 1) {
    for (const Edge& edge : edges) {
        if (edge.from == edge.to) continue;
        ++starts[edge.from];
        ++starts[edge.to];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    links.resize(starts.back());
    const auto add_link = [&](std::uint32_t vertex, const Link& link) {
        --starts[vertex];
        links[starts[vertex]] = link;
    };
    for (const Edge& edge : edges) {
        if (edge.from == edge.to) continue;
        add_link(edge.from, {edge.to, edge.traffic});
        add_link(edge.to, {edge.from, edge.traffic});
    }
    merge_parallel_links();
}

/// Makes one link of all that a vertex has to the same neighbour, and closes the gaps in place.
void Graph::merge_parallel_links() {
    // For each vertex, the index just past the last link to it that has been kept.
    std::vector<std::uint32_t> end_of_last_link_to(size());
    std::uint32_t kept = 0;
    for (std::uint32_t vertex = 0; vertex < size(); ++vertex) {
        const std::span<const Link> unmerged = links_of(vertex);
        starts[vertex] = kept;
        for (const Link link : unmerged) {
            const bool is_repeated = end_of_last_link_to[link.to] > starts[vertex];
            if (is_repeated) {
                links[end_of_last_link_to[link.to] - 1].traffic += link.traffic;
            } else {
                links[kept] = link;
                ++kept;
                end_of_last_link_to[link.to] = kept;
            }
        }
    }
    starts.back() = kept;
    links.resize(kept);
}

double Graph::total_load() const { return std::accumulate(loads.begin(), loads.end(), 0.0); }

Graph Graph::contracted(std::span<const std::uint32_t> cluster_of) const {
    std::vector<float> cluster_loads(*std::max_element(cluster_of.begin(), cluster_of.end()) + 1);
    std::vector<Edge> edges;
    for (std::uint32_t vertex = 0; vertex < size(); ++vertex) {
        const std::uint32_t cluster = cluster_of[vertex];
        cluster_loads[cluster] += loads[vertex];
        for (const Link& link : links_of(vertex)) {
            // Each edge is met from both ends, and is taken from the lower.
            if (cluster < cluster_of[link.to]) edges.push_back({cluster, cluster_of[link.to], link.traffic});
        }
    }
    return {std::move(cluster_loads), edges};
}

}  // namespace lazywarp::detail
