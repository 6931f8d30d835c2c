#pragma once

#include <lazywarp/summary.hpp>

#include "core/diagnosis/move_history.hpp"
#include "core/diagnosis/run_facts.hpp"
#include "core/job/job.hpp"

namespace lazywarp::detail {

/// The part of the summary that follows from the facts of a finished run. The caller adds the results, the
/// number of ranks, and the notes on the model's objects. `before` is what a resumed run started from.
Summary summarise(const Job& job, const RunFacts& facts, const MoveHistory& moves, const Totals& before);

}  // namespace lazywarp::detail
