#pragma once

#include <lazywarp/model.hpp>

#include "models/circuit/wiring.hpp"

namespace lazywarp::models {

/// The nets that `--vcd-nets` chooses: "ports", "all", or names with commas between them.
std::vector<Net> choose_nets(const Netlist& netlist, const std::string& choice);

/// Adds the object that writes these nets to a value change dump (IEEE 1364, section 18). It must be the next
/// after the clusters. The netlist and the wiring must last for the run.
void add_probe(Model& model, OutputFile file, const std::vector<Net>& nets, const Netlist& netlist,
               const Wiring& wiring);

}  // namespace lazywarp::models
