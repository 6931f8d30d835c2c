#include "models/fabric/network/declare_links.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

namespace lazywarp::fabric {
namespace {

/// The rest of a node's shortest delay is its slack. With less slack nodes need more events to wake them, and
/// with shorter declared delays ranks meet more often.
constexpr double declared_share = 0.75;

std::vector<Model::Link> declared_links_of(const Topology& topology, NodeId node) {
    const Time slack = slack_of(topology, node);
    std::vector<Model::Link> links;
    for (const Link& link : topology.links_of(node))
        links.push_back({link.peer, declared_delay(link, slack)});
    return links;
}

bool joins_host_and_server_switch(const Topology& topology, NodeId a, NodeId b) {
    return (topology.is_host(a) && topology.kind(b) == NodeKind::server_switch) ||
           (topology.is_host(b) && topology.kind(a) == NodeKind::server_switch);
}

/// For each node, the first node of its server, or else itself. A server may have several switches.
std::vector<NodeId> servers_of(const Topology& topology) {
    std::vector<NodeId> server_of(topology.nodes());
    std::iota(server_of.begin(), server_of.end(), 0);
    for (NodeId first = 0; first < topology.nodes(); ++first) {
        if (server_of[first] != first) continue;
        std::vector<NodeId> members{first};
        for (std::size_t index = 0; index < members.size(); ++index) {
            const NodeId member = members[index];
            for (const Link& link : topology.links_of(member)) {
                if (server_of[link.peer] == first) continue;
                if (!joins_host_and_server_switch(topology, member, link.peer)) continue;
                server_of[link.peer] = first;
                members.push_back(link.peer);
            }
        }
    }
    return server_of;
}

bool has_server_switches(const Topology& topology) {
    for (NodeId node = 0; node < topology.nodes(); ++node) {
        if (topology.kind(node) == NodeKind::server_switch) return true;
    }
    return false;
}

}  // namespace

Time slack_of(const Topology& topology, NodeId node) {
    const std::span<const Link> links = topology.links_of(node);
    if (links.empty()) return std::numeric_limits<Time>::infinity();
    const Time shortest = std::ranges::min(links, {}, &Link::delay).delay;
    return shortest - declared_share * shortest;
}

void declare_links(Model& model, const Topology& topology) {
    model.link([&topology](ObjectId id) { return declared_links_of(topology, id); });
    if (!has_server_switches(topology)) return;
    const std::vector<NodeId> server_of = servers_of(topology);
    model.group([&](ObjectId id) { return server_of[id]; });
}

}  // namespace lazywarp::fabric
