#include "core/balance/link_plan.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/balance/graph.hpp"
#include "core/balance/partition.hpp"

namespace lazywarp::detail {
namespace {

/// An object's load is not known yet. Each link that leaves it is taken to bring it this much.
constexpr float load_of_a_link = 1;
/// An object without links may still have events.
constexpr float least_load_of_an_object = load_of_a_link;
/// The cost of cutting one of the longest links. An event that crosses ranks costs about half as much again.
constexpr double cost_of_a_long_link = load_of_a_link / 2;
/// No link costs more than so many of the longest. Otherwise one of no delay would cost infinitely much, and
/// leave the others no weight at all.
constexpr double most_cost_ratio = 1000;

/// Ranks must meet once in each delay of the shortest link that is cut, so the cost goes with its inverse.
float cost_of_cutting(Time delay, Time longest) {
    if (delay == longest) return static_cast<float>(cost_of_a_long_link);
    const double ratio = longest / std::max(delay, longest / most_cost_ratio);
    return static_cast<float>(cost_of_a_long_link * ratio);
}

/// For each object, the number of its group, from 0.
std::vector<std::uint32_t> number_groups(const Links& links, ObjectId objects) {
    std::vector<std::uint32_t> number_of(objects);
    std::uint32_t groups = 0;
    for (ObjectId id = 0; id < objects; ++id) {
        const ObjectId first = links.first_of_group(id);
        if (first == id) {
            number_of[id] = groups;
            ++groups;
        } else {
            number_of[id] = number_of[first];
        }
    }
    return number_of;
}

Graph graph_of_links(const Links& links, const std::vector<std::uint32_t>& vertex_of) {
    std::vector<float> loads(*std::max_element(vertex_of.begin(), vertex_of.end()) + 1);
    std::vector<Graph::Edge> edges;
    for (ObjectId id = 0; id < vertex_of.size(); ++id) {
        const std::vector<Links::Link> leaving = links.leaving(id);
        const float load = load_of_a_link * static_cast<float>(leaving.size());
        loads[vertex_of[id]] += std::max(load, least_load_of_an_object);
        for (const Links::Link& link : leaving) {
            const float cost = cost_of_cutting(link.least_delay, links.reach_of_stop());
            edges.push_back({vertex_of[id], vertex_of[link.to], cost});
        }
    }
    return {std::move(loads), edges};
}

}  // namespace

Plan plan_from_links(const Links& links, ObjectId objects, std::uint32_t ranks) {
    if (objects == 0) return {.objects = objects, .ranks = ranks};
    const std::vector<std::uint32_t> vertex_of = number_groups(links, objects);
    const std::vector<double> shares(ranks, 1.0 / ranks);
    const std::vector<std::uint32_t> part_of = partition(graph_of_links(links, vertex_of), shares);
    return Plan::of(objects, ranks, [&](ObjectId id) { return part_of[vertex_of[id]]; });
}

}  // namespace lazywarp::detail
