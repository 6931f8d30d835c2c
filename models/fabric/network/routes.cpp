// The look-ups that take more than one entry of the table.

#include "models/fabric/network/routes.hpp"

namespace lazywarp::fabric {

std::uint32_t Routes::distance_by(NodeId node, const LastHop& last) const {
    if (last.node == node) return 1;
    if (!is_in_table(node) || last.column == index_to_merge) return unreachable;
    return entry(node, last.column).distance;
}

std::uint32_t Routes::merged_distance(NodeId node, NodeId destination) const {
    std::uint32_t least = unreachable;
    for (const LastHop& last : last_hops_to(destination)) least = std::min(least, distance_by(node, last));
    return least;
}

/// The set that leads to all of the host's nearest switches, if one does. Most look-ups end here.
const Routes::NextHops* Routes::only_set(NodeId node, NodeId destination) const {
    const std::uint32_t least = merged_distance(node, destination);
    if (least == 1 || least == unreachable) return nullptr;
    const NextHops* found = nullptr;
    for (const LastHop& last : last_hops_to(destination)) {
        if (distance_by(node, last) != least) continue;
        const NextHops* next = &entry(node, last.column);
        if (found != nullptr && found != next) return nullptr;
        found = next;
    }
    return found;
}

/// Calls `visit(port)` for each port on a shortest path to one of the host's nearest switches, in rising
/// order.
template <class Visitor>
void Routes::for_each_merged_port(NodeId node, NodeId destination, Visitor visit) const {
    const std::uint32_t least = merged_distance(node, destination);
    if (least == unreachable) return;
    if (least == 1) {
        for (const LastHop& last : last_hops_to(destination)) {
            if (last.node == node) visit(last.port);
        }
        return;
    }
    const auto first_port_from = [&](PortNumber start) {
        PortNumber first = no_port;
        for (const LastHop& last : last_hops_to(destination)) {
            if (distance_by(node, last) != least) continue;
            const NextHops& next = entry(node, last.column);
            const std::span<const PortNumber> ports(&ports_[next.first], next.count);
            const auto found = std::lower_bound(ports.begin(), ports.end(), start);
            if (found != ports.end()) first = std::min(first, *found);
        }
        return first;
    };
    for (PortNumber port = first_port_from(0); port != no_port; port = first_port_from(port + 1)) visit(port);
}

std::uint32_t Routes::merged_choices(NodeId node, NodeId destination) const {
    if (const NextHops* next = only_set(node, destination)) return next->count;
    std::uint32_t count = 0;
    for_each_merged_port(node, destination, [&](PortNumber /*port*/) { ++count; });
    // Where there is no path, `no_port` is the one choice.
    return std::max(count, 1U);
}

PortNumber Routes::merged_port(NodeId node, NodeId destination, std::uint32_t hash) const {
    if (const NextHops* next = only_set(node, destination)) return ports_[next->first + hash % next->count];
    const std::uint32_t wanted = hash % merged_choices(node, destination);
    std::uint32_t index = 0;
    PortNumber chosen = no_port;
    for_each_merged_port(node, destination, [&](PortNumber port) {
        if (index == wanted) chosen = port;
        ++index;
    });
    return chosen;
}

PortNumber Routes::port_at_host(const Topology& topology, NodeId host, NodeId destination,
                                std::uint32_t hash) const {
    const auto distance_after = [&](const Link& link) {
        if (!works(host, link)) return unreachable;
        if (topology.is_host(link.peer)) return link.peer == destination ? 0 : unreachable;
        return distance(link.peer, destination);
    };
    const std::span<const Link> links = topology.links_of(host);
    std::uint32_t least = unreachable;
    std::uint32_t count = 0;
    PortNumber first = no_port;
    for (PortNumber port = 0; port < links.size(); ++port) {
        const std::uint32_t own = distance_after(links[port]);
        if (own < least) {
            least = own;
            count = 0;
            first = port;
        }
        if (own == least) ++count;
    }
    if (least == unreachable) return no_port;

    PortNumber port = first;
    for (std::uint32_t to_skip = hash % count; to_skip > 0;) {
        ++port;
        if (distance_after(links[port]) == least) --to_skip;
    }
    return port;
}

}  // namespace lazywarp::fabric
