#pragma once

#include "models/fabric/nodes/egress.hpp"

namespace lazywarp::fabric {

/// The port by which a switch sends one packet on, or `Routes::no_port`.
class PortChoice {
public:
    PortChoice(const Network& network, NodeId node, const Packet& packet, Time now)
        : network_(network), routes_(network.routes(now)), node_(node), packet_(packet), now_(now) {}

    /// Under ECMP all packets of a flow have one hash. Under spraying each has its own.
    [[gnu::always_inline]] PortNumber by_hash() const { return shortest_path_port(hash()); }

    struct Decision {
        PortNumber port;
        bool is_detour;
    };
    /// For adaptive routing, by how long the packet would wait at each of the switch's ports.
    Decision by_queues(std::span<const PortState> ports) const;

private:
    struct Candidate {
        PortNumber port = Routes::no_port;
        Time wait = forever;
        /// From here to the destination.
        std::uint32_t links = 1;
    };

    [[gnu::always_inline]] std::uint32_t hash() const {
        // Any large odd number, so that the seeds of two switches do not repeat each other's.
        constexpr std::uint32_t step_for_a_packet = 0x9e37'79b9;
        std::uint32_t seed = node_ + network_.hash_offset();
        if (network_.routing.reorders())
            seed += step_for_a_packet * static_cast<std::uint32_t>(packet_.number);
        return hash_of(packet_, seed);
    }
    [[gnu::always_inline]] PortNumber shortest_path_port(std::uint32_t hash) const {
        return routes_.port_at_switch(network_.topology, node_, packet_.destination, hash);
    }

    Candidate best_shortest_path(std::span<const PortState> ports) const;
    Candidate best_detour(std::span<const PortState> ports) const;
    bool is_detour(PortNumber port) const;
    Time step_at(PortNumber port) const;
    Time wait_at(PortNumber port, const PortState& state) const;

    const Network& network_;
    const Routes& routes_;
    NodeId node_;
    const Packet& packet_;
    Time now_;
};

}  // namespace lazywarp::fabric
