// Where each node starts among the ranks.

#include <algorithm>
#include <map>

#include "models/fabric/network/topology.hpp"

namespace lazywarp::fabric {
namespace {

constexpr double unplaced = -1;

/// The node that a host stays with: the switch of its server, or else that at its first port.
NodeId home_of(const Topology& topology, NodeId host) {
    const std::span<const Link> links = topology.links_of(host);
    for (const Link& link : links) {
        if (topology.kind(link.peer) == NodeKind::server_switch) return link.peer;
    }
    return links.empty() || topology.is_host(links[0].peer) ? host : links[0].peer;
}

/// Each home has a stretch in proportion to its hosts, and stands with them in the middle of it.
void place_hosts(const Topology& topology, std::vector<double>& positions) {
    std::vector<double> hosts_at(topology.nodes());
    for (const NodeId host : topology.hosts()) ++hosts_at[home_of(topology, host)];
    double placed = 0;
    for (const NodeId host : topology.hosts()) {
        const NodeId home = home_of(topology, host);
        if (positions[home] == unplaced) {
            positions[home] = (placed + hosts_at[home] / 2) / static_cast<double>(topology.hosts().size());
            placed += hosts_at[home];
        }
        positions[host] = positions[home];
    }
}

/// The switches without a position that are next to a level, in rising order.
std::vector<NodeId> level_above(const Topology& topology, const std::vector<NodeId>& level,
                                const std::vector<double>& positions) {
    std::vector<NodeId> above;
    for (const NodeId node : level) {
        for (const Link& link : topology.links_of(node)) {
            if (positions[link.peer] == unplaced) above.push_back(link.peer);
        }
    }
    std::ranges::sort(above);
    above.erase(std::unique(above.begin(), above.end()), above.end());
    return above;
}

/// Each switch takes the position of a node below it. Switches above the same positions, such as the spines,
/// or the leaves of the same servers, are spread evenly over those.
void place_level(const Topology& topology, const std::vector<NodeId>& level, std::vector<double>& positions) {
    std::map<std::vector<double>, std::vector<NodeId>> switches_above;
    for (const NodeId node : level) {
        std::vector<double> below;
        for (const Link& link : topology.links_of(node)) {
            if (positions[link.peer] != unplaced) below.push_back(positions[link.peer]);
        }
        std::ranges::sort(below);
        switches_above[below].push_back(node);
    }
    std::size_t placed = 0;
    for (const auto& [below, switches] : switches_above) {
        // Without it, all planes of a fat tree's core would choose the same pods.
        const std::size_t shift = placed % below.size();
        for (std::size_t index = 0; index < switches.size(); ++index)
            positions[switches[index]] = below[(index * below.size() + shift) / switches.size()];
        placed += switches.size();
    }
}

}  // namespace

std::vector<double> positions_of(const Topology& topology) {
    std::vector<double> positions(topology.nodes(), unplaced);
    place_hosts(topology, positions);
    std::vector<NodeId> level;
    for (NodeId node = 0; node < topology.nodes(); ++node) {
        if (positions[node] != unplaced) level.push_back(node);
    }
    while (!level.empty()) {
        level = level_above(topology, level, positions);
        place_level(topology, level, positions);
    }
    std::ranges::replace(positions, unplaced, 0.0);
    return positions;
}

}  // namespace lazywarp::fabric
