#pragma once

#include <lazywarp/input_file.hpp>

#include "models/lists.hpp"
#include "models/name_table.hpp"

namespace lazywarp::models {

/// A net has the number of its name, and so has the gate that drives it.
using Net = std::uint32_t;

enum class GateType : std::uint8_t { undefined, input, dff, buf, inverter, all, nand, any, nor, odd, xnor };

/// Whether it changes only as a cycle begins.
inline bool is_clocked(GateType type) { return type == GateType::input || type == GateType::dff; }

struct Netlist {
    static constexpr std::size_t most_nets = 100'000'000;
    static constexpr std::size_t most_pins = 65'535;  // of one gate

    NameTable names;
    std::vector<GateType> types;
    /// The nets that each gate reads.
    Lists<Net> pins;
    /// Without repeats.
    std::vector<Net> inputs;
    std::vector<Net> outputs;
    /// All nets, cone by cone, so that neighbours are mostly near. A gate follows the nets that it reads,
    /// unless it is a flip-flop.
    std::vector<Net> order;
};

/// Reads the .bench format. Any mistake is a `UsageError` with the file and line.
Netlist read_netlist(const InputFile& file);

}  // namespace lazywarp::models
