#pragma once

#include "core/cli/command_line.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// Declares and reads --trace, and the options that limit what it keeps. This is part of `read_options`.
void read_trace_options(CommandLine& command_line, Options& options);

/// Declares and reads the options that add to a trace. This is part of `read_late_options`.
void read_late_trace_options(CommandLine& command_line, Options& options);

}  // namespace lazywarp::detail
