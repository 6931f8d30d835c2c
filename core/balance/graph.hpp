#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace lazywarp::detail {

/// Grains of objects, or clusters of them, and the traffic between them. Both loads and traffic are in
/// seconds: what the vertex costs, and what the edge would cost if it crossed ranks.
struct Graph {
    struct Edge {
        std::uint32_t from;
        std::uint32_t to;
        float traffic;
    };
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

    /// Numbers clusters of close neighbours from 0, none of them above `most_load` unless it is one vertex.
    std::vector<std::uint32_t> clusters(double most_load) const;
    /// With a vertex for each cluster.
    Graph contracted(std::span<const std::uint32_t> cluster_of) const;

    std::vector<float> loads;
    std::vector<std::uint32_t> starts;
    std::vector<Link> links;
};

/// Adds up a vertex's traffic by the labels of its neighbours.
class Pulls {
public:
    explicit Pulls(std::size_t labels) : traffic_(labels) {}

    void count(std::span<const Graph::Link> links, std::span<const std::uint32_t> label_of) {
        for (const std::uint32_t label : labels_) traffic_[label] = 0;
        labels_.clear();
        for (const Graph::Link& link : links) {
            const std::uint32_t label = label_of[link.to];
            if (traffic_[label] == 0) labels_.push_back(label);
            traffic_[label] += link.traffic;
        }
    }
    std::span<const std::uint32_t> labels() const { return labels_; }
    float to(std::uint32_t label) const { return traffic_[label]; }

private:
    std::vector<float> traffic_;
    std::vector<std::uint32_t> labels_;
};

}  // namespace lazywarp::detail
