#pragma once

#include "core/cli/command_line.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// Declares and reads --replications, --precision, --sweep and --baseline, but for those whose names the
/// model has taken.
Design read_design(CommandLine& command_line);

}  // namespace lazywarp::detail
