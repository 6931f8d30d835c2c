#pragma once

#include <cstdint>

#include "comm/transport.hpp"
#include "core/job/job.hpp"
#include "core/placement/plan.hpp"
#include "core/run/run_files.hpp"

// Where the objects are when a run begins.
namespace lazywarp::detail {

/// Collective: the plan that --placement and the model give, over all ranks that may have objects.
Plan widest_plan(comm::Transport& transport, const Job& job);

/// How many ranks can each have a core of their own. On several hosts, all are taken to have one.
std::uint32_t ranks_with_cores(const comm::Transport& transport);

/// Collective: the plan that the run begins with. It is the widest, unless a file or a checkpoint has
/// another, or --placement auto finds more ranks than cores.
Plan first_plan(comm::Transport& transport, const Job& job, const RunFiles& files, const Plan& widest);

}  // namespace lazywarp::detail
