#pragma once

#include "core/cli/command_line.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// Declares and reads the options that every model has. The engine in the result is never `automatic`.
Options read_options(CommandLine& line, int ranks, double default_progress_seconds);
/// The options that are younger than some models, whose own parameters of the same names win.
void read_late_options(CommandLine& line, Options& options);

/// A warning for each option that was given but means nothing to the chosen engine.
std::vector<std::string> option_warnings(const CommandLine& line, const Options& options, int ranks);

}  // namespace lazywarp::detail
