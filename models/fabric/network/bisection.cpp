// GCC takes the empty optional in Boost's edge iterator for an uninitialised value.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/boykov_kolmogorov_max_flow.hpp>
#pragma GCC diagnostic pop

#include <cmath>

#include "models/fabric/network/topology.hpp"

namespace lazywarp::fabric {
namespace {

using FlowTraits = boost::adjacency_list_traits<boost::vecS, boost::vecS, boost::directedS>;

/// In whole kb/s, so that the flow is exact.
struct Arc {
    std::int64_t capacity = 0;
    std::int64_t left = 0;
    FlowTraits::edge_descriptor reverse{};
};
using FlowGraph = boost::adjacency_list<boost::vecS, boost::vecS, boost::directedS, boost::no_property, Arc>;

}  // namespace

double bisection_of(const Topology& topology) {
    constexpr double kbps_in_gbps = 1e6;
    // All sending hosts are one vertex, and all receiving ones another.
    const std::size_t senders = topology.nodes();
    const std::size_t receivers = senders + 1;
    const NodeId first_receiver = topology.hosts()[topology.hosts().size() / 2];
    const auto vertex_of = [&](NodeId node) -> std::size_t {
        if (!topology.is_host(node)) return node;
        return node < first_receiver ? senders : receivers;
    };

    FlowGraph graph(receivers + 1);
    for (NodeId node = 0; node < topology.nodes(); ++node) {
        for (const Link& link : topology.links_of(node)) {
            if (vertex_of(node) >= vertex_of(link.peer)) continue;
            const Arc arc{std::llround(link.rate * kbps_in_gbps)};
            const auto there = boost::add_edge(vertex_of(node), vertex_of(link.peer), arc, graph).first;
            const auto back = boost::add_edge(vertex_of(link.peer), vertex_of(node), arc, graph).first;
            graph[there].reverse = back;
            graph[back].reverse = there;
        }
    }
    const std::int64_t flow = boost::boykov_kolmogorov_max_flow(
        graph, get(&Arc::capacity, graph), get(&Arc::left, graph), get(&Arc::reverse, graph),
        get(boost::vertex_index, graph), senders, receivers);
    return static_cast<double>(flow) / kbps_in_gbps;
}

}  // namespace lazywarp::fabric
