#pragma once

#include "core/cli/command_line.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// Declares --replications, --precision and --sweep, unless the model has.
void read_design(CommandLine& line, Options& options);

}  // namespace lazywarp::detail
