#pragma once

#include "core/run/run_files.hpp"

namespace lazywarp::detail {

/// Collective: what --placement and the model give, on all ranks that may host objects.
Plan widest_plan(comm::Transport& transport, const Job& job);

/// Across hosts, all count as having one.
std::uint32_t ranks_with_cores(const comm::Transport& transport);

/// Collective: the widest, unless a file or a checkpoint has another, or `auto` finds more ranks than cores.
Plan first_plan(comm::Transport& transport, const Job& job, const RunFiles& files, const Plan& widest);

}  // namespace lazywarp::detail
