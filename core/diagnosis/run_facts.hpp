#pragma once

#include <cstdint>
#include <lazywarp/detail/key.hpp>

#include "core/balance/period_profile.hpp"
#include "core/format/totals.hpp"
#include "core/results/counters.hpp"
#include "core/results/effort.hpp"

namespace lazywarp::detail {

/// How a run stands in a pause or at its end. Each rank fills one in, and all then get the merged result, so
/// that they agree on what to do next. It is sent as plain bytes.
struct RunFacts {
    Counters counters;
    Effort effort;
    Totals totals;
    /// The most events that one rank has committed.
    std::uint64_t most_committed = 0;
    double run_seconds = 0;
    /// Whether the working ranks of some host outnumber its cores.
    bool oversubscribed = false;
    /// No event before this key is left to run.
    Key next = Key::never();
    /// The end that the model has set by calling `stop`.
    Time stop = Key::never().time;

    // The reasons for the pause.
    bool is_signalled = false;
    bool is_checkpoint_due = false;
    bool is_move_due = false;
    bool lacks_memory = false;

    /// As in `Reading`.
    double seconds_without_core = 0;

    void merge(const RunFacts& other);
    Reading reading() const {
        return {run_seconds, next.time, totals.committed, effort, seconds_without_core};
    }
};

}  // namespace lazywarp::detail
