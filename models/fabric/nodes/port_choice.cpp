#include "models/fabric/nodes/port_choice.hpp"

#include <cmath>

namespace lazywarp::fabric {

// The rule for detours is that of UGAL (Singh 2005): the wait at the first port, times the length of the way.
PortChoice::Way PortChoice::by_queues(std::span<const PortState> ports) const {
    const Candidate shortest = best_shortest_way(ports);
    const bool may_detour =
        shortest.port != Routes::no_port && packet_.service < network_.routing.most_detours;
    if (!may_detour || shortest.wait == 0) return {shortest.port, false};

    const Candidate detour = best_detour(ports);
    const double links = routes_.distance(node_, packet_.destination);
    // A detour loads one more link, so it must save more than the least that shows.
    if ((detour.wait + step_at(shortest.port)) * (links + 1) < shortest.wait * links)
        return {detour.port, true};
    return {shortest.port, false};
}

// Each search starts at a port that the hash chooses, so that ties are spread.
PortChoice::Candidate PortChoice::best_shortest_way(std::span<const PortState> ports) const {
    const std::uint32_t choices = routes_.choices_at_switch(node_, packet_.destination);
    // Halved, so that adding to it cannot wrap round.
    const std::uint32_t first = hash() / 2;
    Candidate best;
    for (std::uint32_t step = 0; step < choices && best.wait > 0; ++step) {
        const PortNumber port = shortest_way(first + step);
        if (port == Routes::no_port) break;
        const Time wait = wait_at(port, ports[port]);
        if (wait < best.wait) best = {port, wait};
    }
    return best;
}

// A detour leads to a switch that is as far from the host as this one is. So it costs one link, and no
// shortest path from there leads back.
PortChoice::Candidate PortChoice::best_detour(std::span<const PortState> ports) const {
    const std::span<const Link> links = network_.topology.links_of(node_);
    const std::uint32_t distance = routes_.distance(node_, packet_.destination);
    const std::size_t first = hash();
    Candidate best;
    for (std::size_t step = 0; step < links.size() && best.wait > 0; ++step) {
        const auto port = static_cast<PortNumber>((first + step) % links.size());
        const NodeId peer = links[port].peer;
        if (port == packet_.port || network_.topology.is_host(peer)) continue;
        if (routes_.distance(peer, packet_.destination) != distance || network_.is_cut(node_, port, now_))
            continue;
        const Time wait = wait_at(port, ports[port]);
        if (wait < best.wait) best = {port, wait};
    }
    return best;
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
    const Time wait = std::floor(exact / step_at(port)) * step_at(port);
    return state.is_paused(packet_.priority) ? wait + wait_for_a_pause : wait;
}

}  // namespace lazywarp::fabric
