#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace lazywarp::detail {

/// An undirected graph that is to be divided among ranks. A vertex stands for some objects, and its load is
/// what their events cost. The traffic of an edge is what its events would cost more if it crossed ranks.
/// Both are in the same unit.
struct Graph {
    struct Edge {
        std::uint32_t from;
        std::uint32_t to;
        float traffic;
    };
    /// An edge as one of its two vertices sees it.
    struct Link {
        std::uint32_t to;
        float traffic;
    };

    /// Loops are dropped, and edges between the same vertices become one.
    Graph(std::vector<float> vertex_loads, std::span<const Edge> edges);

    std::uint32_t size() const { return static_cast<std::uint32_t>(loads.size()); }
    std::span<const Link> links_of(std::uint32_t vertex) const {
        return std::span(links).subspan(starts[vertex], starts[vertex + 1] - starts[vertex]);
    }
    double total_load() const;

    /// The graph that has one vertex for each cluster of this one.
    Graph contracted(std::span<const std::uint32_t> cluster_of) const;

    std::vector<float> loads;
    /// For each vertex, the index of its first link. A last entry has the number of links.
    std::vector<std::uint32_t> starts;
    std::vector<Link> links;

private:
    void merge_parallel_links();
};

/// Adds up one vertex's traffic by the labels of its neighbours, such as their clusters or their parts. It is
/// used again for vertex after vertex, at a cost that depends only on their links.
class TrafficByLabel {
public:
    explicit TrafficByLabel(std::size_t labels) : traffic_(labels) {}

    /// Forgets the last vertex, and takes the one with these links.
    void count(std::span<const Graph::Link> links, std::span<const std::uint32_t> label_of) {
        for (const std::uint32_t label : labels_) traffic_[label] = 0;
        labels_.clear();
        for (const Graph::Link& link : links) {
            const std::uint32_t label = label_of[link.to];
            if (traffic_[label] == 0) labels_.push_back(label);
            traffic_[label] += link.traffic;
        }
    }
    /// The labels that its neighbours have.
    std::span<const std::uint32_t> labels() const { return labels_; }
    float to(std::uint32_t label) const { return traffic_[label]; }

private:
    std::vector<float> traffic_;
    std::vector<std::uint32_t> labels_;
};

}  // namespace lazywarp::detail
