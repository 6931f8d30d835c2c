#pragma once

#include <string>
#include <vector>

#include "core/job/console.hpp"

namespace lazywarp::detail {

/// Whether `word` names something that `trace` can do.
bool is_trace_tool(const std::string& word);

/// Carries out the command `PROGRAM trace WORDS`. It needs no MPI. Returns the exit status.
int run_trace_tool(const std::string& program, const std::vector<std::string>& words, const Console& console);

}  // namespace lazywarp::detail
