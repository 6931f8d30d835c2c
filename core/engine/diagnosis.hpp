#pragma once

#include "core/engine/engine.hpp"

namespace lazywarp::detail {

/// A finished run, over all ranks.
struct RunFacts {
    Counters counters;
    Ledger::Totals totals;
    std::uint64_t most_committed = 0;  // by one rank
    double run_seconds = 0;
    bool oversubscribed = false;
    Key next = Key::never();

    void fold(const RunFacts& other);
};

/// Why a run on `ranks` working ranks was inefficient, and what may help. Empty if it was not.
std::vector<std::string> diagnose(const RunFacts& facts, std::size_t ranks);

}  // namespace lazywarp::detail
