#include "models/fabric/nodes/port_choice.hpp"

#include <cmath>

namespace lazywarp::fabric {

// The rule for detours is that of UGAL (Singh 2005): the wait at the first port, times the length of the
// path.
PortChoice::Decision PortChoice::by_queues(std::span<const PortState> ports) const {
    const Candidate shortest = best_shortest_path(ports);
    const bool may_detour =
        shortest.port != Routes::no_port && packet_.service < network_.routing.most_detours;
    if (!may_detour || shortest.wait == 0) return {shortest.port, false};

    const Candidate detour = best_detour(ports);
    // A detour loads more links, so it must save more than the least that shows.
    if ((detour.wait + step_at(shortest.port)) * detour.links < shortest.wait * shortest.links)
        return {detour.port, true};
    return {shortest.port, false};
}

// Each search starts at a port that the hash chooses, so that ties are spread.
PortChoice::Candidate PortChoice::best_shortest_path(std::span<const PortState> ports) const {
    const std::uint32_t choices = routes_.choices_at_switch(node_, packet_.destination);
    // Halved, so that adding to it cannot wrap round.
    const std::uint32_t first = hash() / 2;
    Candidate best{.links = routes_.distance(node_, packet_.destination)};
    for (std::uint32_t step = 0; step < choices && best.wait > 0; ++step) {
        const PortNumber port = shortest_path_port(first + step);
        if (port == Routes::no_port) break;
        // After a detour, the way back may be among the shortest.
        if (port == packet_.port && choices > 1) continue;
        const Time wait = wait_at(port, ports[port]);
        if (wait < best.wait) best = {port, wait, best.links};
    }
    return best;
}

PortChoice::Candidate PortChoice::best_detour(std::span<const PortState> ports) const {
    const std::span<const Link> links = network_.topology.links_of(node_);
    const std::size_t first = hash();
    Candidate best;
    for (std::size_t step = 0; step < links.size(); ++step) {
        const auto port = static_cast<PortNumber>((first + step) % links.size());
        if (!is_detour(port)) continue;
        const Candidate detour{port, wait_at(port, ports[port]),
                               routes_.distance(links[port].peer, packet_.destination) + 1};
        if (std::tie(detour.wait, detour.links) < std::tie(best.wait, best.links)) best = detour;
    }
    return best;
}

bool PortChoice::is_detour(PortNumber port) const {
    const Topology& topology = network_.topology;
    const NodeId peer = topology.links_of(node_)[port].peer;
    if (port == packet_.port || topology.is_host(peer) || network_.is_cut(node_, port, now_)) return false;
    const std::uint32_t own_distance = routes_.distance(node_, packet_.destination);
    const std::uint32_t distance = routes_.distance(peer, packet_.destination);
    if (distance <= own_distance) return distance == own_distance;
    // From further away, one shortest path leads back here, so there must be another. In a tree, whose upper
    // switches have no hosts, it would go down and up again.
    return topology.has_hosts(node_) && topology.has_hosts(peer) &&
           routes_.choices_at_switch(peer, packet_.destination) > 1;
}

// If every small difference counted, flows that arrive in step would each keep to one port, as under ECMP.
Time PortChoice::step_at(PortNumber port) const {
    constexpr double packets_in_a_step = 4;
    return packets_in_a_step * network_.transport.payload *
           network_.topology.links_of(node_)[port].time_for_a_byte;
}

// It is rounded down to whole steps.
Time PortChoice::wait_at(PortNumber port, const PortState& state) const {
    // Nobody knows how long a pause will last. This is longer than a queue takes to drain.
    constexpr Time wait_for_a_pause = 1e9;
    const std::uint32_t link = network_.topology.first_link(node_) + port;
    const Time draining =
        state.queued_bytes * network_.changes.time_for_a_byte(network_.topology, link, now_);
    const Time exact = std::max(state.free_at - now_, 0.0) + draining;
    const Time step = step_at(port);
    const Time wait = std::floor(exact / step) * step;
    return state.is_paused(packet_.priority) ? wait + wait_for_a_pause : wait;
}

}  // namespace lazywarp::fabric
