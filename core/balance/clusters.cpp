#include "core/balance/clusters.hpp"

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>

namespace lazywarp::detail {
namespace {

/// Clusters while they form. Each vertex starts alone, with its own number as the label of its cluster.
class LabelPropagation {
public:
    LabelPropagation(const Graph& graph, double most_load)
        : graph_(graph),
          most_load_(most_load),
          no_label_(graph.size()),
          label_of_(graph.size()),
          loads_(graph.loads),
          members_(graph.size(), 1),
          traffic_(graph.size()) {
        std::iota(label_of_.begin(), label_of_.end(), 0);
    }

    /// Each vertex in turn joins the cluster with which it has most traffic, of those that have room.
    void join_neighbours() {
        for (std::uint32_t vertex = 0; vertex < graph_.size(); ++vertex) {
            traffic_.count(graph_.links_of(vertex), label_of_);
            std::uint32_t best = label_of_[vertex];
            for (const std::uint32_t label : traffic_.labels()) {
                if (traffic_.to(label) > traffic_.to(best) && has_room(label, vertex)) best = label;
            }
            join(vertex, best);
        }
    }

    /// Vertices that are still alone, such as the clients of a full cluster, join others whose closest
    /// neighbour is in the same cluster. Those without links join each other.
    void join_lone_vertices() {
        // For each label of a closest neighbour, the cluster that such vertices are filling.
        std::vector<std::uint32_t> filling(graph_.size() + 1, no_label_);
        for (std::uint32_t vertex = 0; vertex < graph_.size(); ++vertex) {
            if (members_[label_of_[vertex]] > 1) continue;
            std::uint32_t& label = filling[label_of_closest_neighbour(vertex)];
            if (label != no_label_ && has_room(label, vertex)) {
                join(vertex, label);
            } else {
                label = label_of_[vertex];
            }
        }
    }

    /// The cluster of each vertex, numbered without gaps.
    std::vector<std::uint32_t> take_clusters() {
        std::vector<std::uint32_t> number_of(graph_.size(), no_label_);
        std::uint32_t count = 0;
        for (std::uint32_t& label : label_of_) {
            if (number_of[label] == no_label_) {
                number_of[label] = count;
                ++count;
            }
            label = number_of[label];
        }
        return std::move(label_of_);
    }

private:
    bool has_room(std::uint32_t label, std::uint32_t vertex) const {
        return loads_[label] + graph_.loads[vertex] <= most_load_;
    }

    void join(std::uint32_t vertex, std::uint32_t label) {
        const std::uint32_t old_label = label_of_[vertex];
        loads_[old_label] -= graph_.loads[vertex];
        --members_[old_label];
        label_of_[vertex] = label;
        loads_[label] += graph_.loads[vertex];
        ++members_[label];
    }

    std::uint32_t label_of_closest_neighbour(std::uint32_t vertex) const {
        const std::span<const Graph::Link> links = graph_.links_of(vertex);
        if (links.empty()) return no_label_;
        const auto closest = std::ranges::max_element(links, {}, &Graph::Link::traffic);
        return label_of_[closest->to];
    }

    const Graph& graph_;
    double most_load_;
    std::uint32_t no_label_;
    std::vector<std::uint32_t> label_of_;
    // These two have an entry for each label.
    std::vector<float> loads_;
    std::vector<std::uint32_t> members_;
    TrafficByLabel traffic_;
};

}  // namespace

std::vector<std::uint32_t> find_clusters(const Graph& graph, double most_load) {
    // More passes would give better clusters, but the run stands still meanwhile.
    constexpr int passes = 2;

    LabelPropagation propagation(graph, most_load);
    for (int pass = 0; pass < passes; ++pass) propagation.join_neighbours();
    propagation.join_lone_vertices();
    return propagation.take_clusters();
}

}  // namespace lazywarp::detail
