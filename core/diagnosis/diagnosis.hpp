#pragma once

#include "core/diagnosis/move_log.hpp"
#include "core/engine/engine.hpp"
#include "core/job/job.hpp"

namespace lazywarp::detail {

/// A run as it stands in a pause or at its end, over all ranks.
struct RunFacts {
    Counters counters;
    Effort effort;
    Totals totals;
    std::uint64_t most_committed = 0;  // by one rank
    double run_seconds = 0;
    bool oversubscribed = false;
    Key next = Key::never();
    Time stop = Key::never().time;
    // Why it has paused.
    bool is_signalled = false;
    bool is_checkpoint_due = false;
    bool is_move_due = false;
    bool lacks_memory = false;

    /// See `Reading`.
    double seconds_without_core = 0;

    void merge(const RunFacts& other);
    Reading reading() const {
        return {run_seconds, next.time, totals.committed, effort, seconds_without_core};
    }
};

/// All but the results and the number of ranks. `before` is what a resumed run started from.
Summary summarise(const Job& job, const RunFacts& facts, const MoveLog& moves, Totals before);

}  // namespace lazywarp::detail
