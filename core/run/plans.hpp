#pragma once

#include "core/run/run_files.hpp"

namespace lazywarp::detail {

/// What --placement and the model give, on all ranks that may host objects.
Plan widest_plan(const Job& job);

/// Collective: that one, unless a file or a checkpoint has another.
Plan first_plan(comm::Transport& transport, const Job& job, const RunFiles& files);

}  // namespace lazywarp::detail
