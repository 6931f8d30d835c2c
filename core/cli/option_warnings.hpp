#pragma once

#include <string>
#include <vector>

#include "core/cli/command_line.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// Whether the engine has a use for `option`, which must be one of those that only some engines have.
bool option_applies(const std::string& option, EngineKind engine);

/// A warning for each option that was given but will have no effect, so that none is silently ignored.
std::vector<std::string> option_warnings(const CommandLine& command_line, const Options& options, int ranks);

}  // namespace lazywarp::detail
