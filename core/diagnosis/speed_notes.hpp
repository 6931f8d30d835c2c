#pragma once

#include "core/diagnosis/move_history.hpp"
#include "core/diagnosis/run_facts.hpp"
#include "core/job/job.hpp"
#include "core/results/notes.hpp"

namespace lazywarp::detail {

/// Notes on what slowed a run on several ranks, and on what may help. There are none if it was efficient.
Notes speed_notes(const Job& job, const RunFacts& facts, const MoveHistory& moves);

}  // namespace lazywarp::detail
