#pragma once

#include "core/engine/engine.hpp"
#include "core/run/simulation.hpp"

namespace lazywarp::detail {

/// A finished run, over all ranks.
struct RunFacts {
    Counters counters;
    std::uint64_t remote_events = 0;
    Totals totals;
    std::uint64_t most_committed = 0;  // by one rank
    double run_seconds = 0;
    bool oversubscribed = false;
    bool is_signalled = false;
    Key next = Key::never();

    void fold(const RunFacts& other);
};

/// All but the results and the number of ranks. `before` is what a resumed run started from.
Summary summarise(const Job& job, const RunFacts& facts, Totals before);

}  // namespace lazywarp::detail
