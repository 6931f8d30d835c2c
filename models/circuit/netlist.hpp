#pragma once

#include "models/circuit/gate_function.hpp"
#include "models/lists.hpp"
#include "models/name_table.hpp"

namespace lazywarp::models {

/// A net has the number of its name, and so has the gate that drives it.
using Net = std::uint32_t;

/// A flat circuit with one clock.
struct Netlist {
    static constexpr std::size_t most_nets = 100'000'000;
    static constexpr std::size_t most_pins = 65'535;  // of one gate

    GateType type_of(Net net) const { return gates[net].type; }

    NameTable names;
    GateFunctions functions;
    LargeVector<GateFunction> gates;
    /// The nets that each gate reads.
    Lists<Net> pins;
    /// Without repeats, and without the clock.
    std::vector<Net> inputs;
    std::vector<Net> outputs;
    /// The flip-flops that start at 1.
    std::vector<Net> preset;
    /// All nets, cone by cone, so that neighbours are mostly near. A gate follows the nets that it reads,
    /// unless it is a flip-flop.
    LargeVector<Net> order;
};

}  // namespace lazywarp::models
