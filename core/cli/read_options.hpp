#pragma once

#include "core/cli/command_line.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// Declares and reads the options whose names no model may take. The engine in the result is never
/// `automatic`.
Options read_options(CommandLine& command_line, int ranks, double default_progress_seconds);

/// Declares and reads the other options, after the model's parameters. A model may have a parameter with one
/// of these names, and then keeps it, so that a new option of lazywarp's breaks no model.
void read_late_options(CommandLine& command_line, Options& options);

}  // namespace lazywarp::detail
