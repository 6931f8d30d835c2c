#pragma once

#include <lazywarp/model.hpp>

#include "models/circuit/netlist.hpp"

// Any mistake is a `UsageError` that names the file.
namespace lazywarp::models {

/// Declares the model's file and `--top`, and reads whichever format it has.
Netlist read_netlist(Model& model);

/// ISCAS's format, and ABC's dialect of it.
Netlist read_bench(const InputFile& file);
/// The Berkeley Logic Interchange Format. `top` is the model to simulate, or empty for the first that no
/// other uses.
Netlist read_blif(const InputFile& file, const std::string& top);
/// Has Yosys synthesise the module `top`, or the only one that no other uses.
InputFile verilog_to_blif(Model& model, const InputFile& file, const std::string& top);

/// Whether its name ends so, but for a `.gz`.
bool has_extension(const InputFile& file, std::string_view extension);

}  // namespace lazywarp::models
