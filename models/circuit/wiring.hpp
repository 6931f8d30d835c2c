#pragma once

#include <lazywarp/types.hpp>

#include "models/circuit/netlist.hpp"

namespace lazywarp::models {

struct Logic {
    /// As in `GateFunction`.
    std::uint32_t first_value;
    std::uint8_t delay;
};

/// One pin of a gate.
struct Reader {
    std::uint16_t index;
    std::uint16_t weight;
};

/// Up to 64 nets that one cluster drives and another object reads. Their changes travel as one event.
struct Cable {
    ObjectId target;
    /// Its number among the cables that end at the target.
    std::uint32_t socket;
    /// The number of its first wire, among the wires of all cables.
    std::uint32_t first_wire;
};

/// Some nets of a cable have changed.
struct Changes {
    std::uint64_t flips;
    std::uint32_t socket;
    std::uint32_t first_wire;
};

/// A netlist cut into clusters of consecutive gates of its order, which are the objects 0, 1, 2, ... A gate's
/// position is its place in that order, and its index is its place in its cluster.
struct Wiring {
    /// `probed` are the nets that one more object, after the clusters, hears of.
    Wiring(const Netlist& netlist, std::uint32_t gates_in_cluster, bool has_gate_delays,
           std::span<const Net> probed);

    std::uint32_t first_position(ObjectId cluster) const {
        return static_cast<std::uint32_t>(std::min(std::size_t{cluster} * cluster_size, logic.size()));
    }

    /// The weights of the pins of this gate that are high at first.
    std::uint16_t settled_sum(const Netlist& netlist, Net net) const;

    std::uint32_t cluster_size;
    ObjectId clusters;
    /// No change comes later than this after the start of its cycle.
    std::uint64_t longest_path = 0;

    // By net.
    LargeVector<std::uint32_t> position;
    std::vector<bool> settled;

    // By position.
    std::vector<Logic> logic;
    /// The pins that read it in its own cluster.
    Lists<Reader> readers;
    /// Where it leaves its cluster: 64 times a number in the cluster's `cables`, plus a wire of that cable.
    Lists<std::uint32_t> exits;

    // By wire.
    Lists<Reader> wire_readers;
    LargeVector<Net> wire_nets;

    // By object.
    Lists<Cable> cables;
    /// What each cable that ends there carries at first.
    Lists<std::uint64_t> sockets;
};

}  // namespace lazywarp::models
