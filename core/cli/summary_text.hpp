#pragma once

#include <lazywarp/summary.hpp>

#include "core/cli/command_line.hpp"

namespace lazywarp::detail {

/// For people.
std::string format_summary(const Summary& summary);
/// One JSON object on one line.
std::string summary_json(const Summary& summary);
std::string parameters_json(const CommandLine::Parameters& parameters);

}  // namespace lazywarp::detail
