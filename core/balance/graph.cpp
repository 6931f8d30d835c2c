#include "core/balance/graph.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace lazywarp::detail {

Graph::Graph(std::vector<float> vertex_loads, std::span<const Edge> edges)
    : loads(std::move(vertex_loads)), starts(loads.size() + 1) {
    for (const Edge& edge : edges) {
        if (edge.from != edge.to) ++starts[edge.from], ++starts[edge.to];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    links.resize(starts.back());
    for (const Edge& edge : edges) {
        if (edge.from == edge.to) continue;
        links[--starts[edge.from]] = {edge.to, edge.traffic};
        links[--starts[edge.to]] = {edge.from, edge.traffic};
    }

    std::vector<std::uint32_t> end_of_last(size());  // just past the last link that was kept to each vertex
    std::uint32_t kept = 0;
    for (std::uint32_t vertex = 0; vertex < size(); ++vertex) {
        const std::span<const Link> own = links_of(vertex);
        starts[vertex] = kept;
        for (const Link link : own) {
            if (end_of_last[link.to] > starts[vertex]) {
                links[end_of_last[link.to] - 1].traffic += link.traffic;
            } else {
                links[kept] = link;
                end_of_last[link.to] = ++kept;
            }
        }
    }
    links.resize(starts.back() = kept);
}

double Graph::total_load() const { return std::accumulate(loads.begin(), loads.end(), 0.0); }

// Label propagation: each vertex in turn joins the cluster that pulls it most and has room.
std::vector<std::uint32_t> Graph::clusters(double most_load) const {
    std::vector<std::uint32_t> label_of(size());
    std::iota(label_of.begin(), label_of.end(), 0);
    std::vector<float> load_of = loads;
    std::vector<std::uint32_t> members(size(), 1);
    const auto has_room = [&](std::uint32_t label, std::uint32_t vertex) {
        return load_of[label] + loads[vertex] <= most_load;
    };
    const auto join = [&](std::uint32_t vertex, std::uint32_t label) {
        const std::uint32_t old = std::exchange(label_of[vertex], label);
        load_of[old] -= loads[vertex], --members[old];
        load_of[label] += loads[vertex], ++members[label];
    };
    Pulls pulls(size());
    for (int pass = 0; pass < 2; ++pass) {
        for (std::uint32_t vertex = 0; vertex < size(); ++vertex) {
            pulls.count(links_of(vertex), label_of);
            std::uint32_t best = label_of[vertex];
            for (const std::uint32_t label : pulls.labels()) {
                if (pulls.to(label) > pulls.to(best) && has_room(label, vertex)) best = label;
            }
            join(vertex, best);
        }
    }

    // Those that are still alone, such as the clients of a full cluster, join others with the same neighbour.
    const std::uint32_t none = size();
    std::vector<std::uint32_t> open_label(size() + 1, none);
    for (std::uint32_t vertex = 0; vertex < size(); ++vertex) {
        if (members[label_of[vertex]] > 1) continue;
        const std::span<const Link> own = links_of(vertex);
        const auto closest = std::max_element(
            own.begin(), own.end(), [](const Link& a, const Link& b) { return a.traffic < b.traffic; });
        std::uint32_t& label = open_label[own.empty() ? none : label_of[closest->to]];
        label != none&& has_room(label, vertex) ? join(vertex, label) : void(label = label_of[vertex]);
    }

    std::vector<std::uint32_t> number_of(size(), none);
    std::uint32_t count = 0;
    for (std::uint32_t& label : label_of) {
        if (number_of[label] == none) number_of[label] = count++;
        label = number_of[label];
    }
    return label_of;
}

Graph Graph::contracted(std::span<const std::uint32_t> cluster_of) const {
    std::vector<float> cluster_loads(*std::max_element(cluster_of.begin(), cluster_of.end()) + 1);
    std::vector<Edge> edges;
    for (std::uint32_t vertex = 0; vertex < size(); ++vertex) {
        const std::uint32_t cluster = cluster_of[vertex];
        cluster_loads[cluster] += loads[vertex];
        for (const Link& link : links_of(vertex)) {
            if (cluster < cluster_of[link.to]) edges.push_back({cluster, cluster_of[link.to], link.traffic});
        }
    }
    return {std::move(cluster_loads), edges};
}

}  // namespace lazywarp::detail
