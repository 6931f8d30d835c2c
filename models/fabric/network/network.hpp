#pragma once

#include <lazywarp/fabric.hpp>

#include "models/fabric/network/link_changes.hpp"
#include "models/fabric/network/packet.hpp"
#include "models/fabric/network/traffic.hpp"

namespace lazywarp::fabric {

/// How a switch chooses among its ways to a host.
struct Routing {
    /// In the order of the values of --routing.
    enum class Mode : std::uint8_t { ecmp, spray, adaptive };

    Mode mode = Mode::ecmp;
    /// How often adaptive routing may take a packet off its shortest paths.
    std::uint32_t most_detours = 0;

    bool reorders() const { return mode != Mode::ecmp; }
};

/// How hosts send and acknowledge.
struct Transport {
    std::uint32_t payload = 0;
    /// On the wire, with what the scheme's feedback takes.
    std::uint32_t header_bytes = 0;
    std::uint32_t ack_bytes = 0;
    std::uint32_t telemetry_scale = 1;

    double least_rate = 0;
    bool paces = true;
    bool has_window = false;
    bool window_follows_rate = false;
    /// The round trip and the window of all flows, if they do not have those of their own paths.
    std::optional<IdlePath> common_path;

    /// Whether each packet is acknowledged, and sent again, by itself. If not, a loss takes the flow back.
    bool repeats_selectively = false;
    std::uint64_t packets_for_an_ack = 1;
    /// 0 for no chunks.
    std::uint64_t packets_in_a_chunk = 0;
    bool goes_back_to_chunk = false;
    bool acks_ignore_pauses = false;
    /// Infinity where nothing can be lost.
    Time retransmission_timeout = forever;
};

/// How switches mark, pause and drop.
struct Switching {
    struct Port {
        Marking marking{forever, forever, 0};
        /// For what is still on its way after a pause has been sent.
        std::uint32_t headroom = 0;
        /// What comes in here may take the free part of the pool, shifted right by this.
        std::uint32_t share_shift = 0;
    };
    struct Buffer {
        /// What is left for all ports to share.
        std::uint32_t pool = 0;
        /// For each port and priority alone.
        std::uint32_t reserve = 0;
    };

    bool has_pfc = true;
    /// Whether there is PFC, with enough headroom everywhere.
    bool is_lossless = true;
    std::uint32_t buffer_bytes = 0;
    /// By link and by node. Those of hosts are unused.
    std::vector<Port> ports;
    std::vector<Buffer> buffers;
};

/// What the run writes besides its results.
struct Outputs {
    OutputFile completions;
    OutputFile pauses;
    /// Between two rows of a link in the trace.
    Time sample_interval = 0;

    OutputFile queue_lengths;
    Time lengths_from = 0;
    Time lengths_to = 0;
    NodeId first_switch = 0;
};

/// All that does not change during a run.
struct Network {
    Topology topology;
    Routes first_routes;
    Traffic traffic;
    Control control;
    Transport transport{};
    Switching switching{};
    Outputs outputs{};

    Routing routing{};
    LinkChanges changes{};

    std::uint64_t seed = 0;

    /// In links.
    std::size_t longest_path = 0;
    /// In Gb/s.
    double bisection = 0;
    /// One line on what has been built.
    std::string description{};

    const Routes& routes(Time now) const {
        return now < changes.first_failure() ? first_routes : changes.routes_at(now);
    }
    bool is_cut(NodeId node, PortNumber port, Time now) const {
        return changes.is_cut(topology.first_link(node) + port, now);
    }
    /// Before any failure.
    IdlePath idle_path(const FlowOrder& flow) const {
        return *first_routes.idle_path(topology, flow.source, flow.destination, transport.payload);
    }
    /// The port by which a packet leaves the host that has made it, or `Routes::no_port`.
    PortNumber port_for(const Packet& packet, Time now) const {
        constexpr std::uint32_t seed_of_hosts = 0x8bad'f00d;
        if (topology.links_of(packet.source).size() == 1 && now < changes.first_failure()) return 0;
        return routes(now).port_at_host(topology, packet.source, packet.destination,
                                        hash_of(packet, seed_of_hosts + hash_offset()));
    }
    /// What a seed adds to that of every hash. With seed 1, the hashes are those of ns-3.
    std::uint32_t hash_offset() const { return static_cast<std::uint32_t>((seed - 1) * most_nodes); }
};

}  // namespace lazywarp::fabric
