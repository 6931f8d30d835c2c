#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace lazywarp {

/// The outcome of a run. The members are the keys of `--json`, which docs/running.md explains.
struct Summary {
    std::string model;
    std::string engine;
    int ranks = 0;
    std::string stop_reason;
    double end = 0;
    std::uint64_t committed = 0;
    std::uint64_t processed = 0;
    std::uint64_t rolled_back = 0;
    std::uint64_t rollbacks = 0;
    std::uint64_t cancelled_rma = 0;
    std::uint64_t cancelled_messages = 0;
    std::uint64_t children_kept = 0;
    std::uint64_t cancelbacks = 0;
    std::uint64_t null_messages = 0;
    std::uint64_t deadlocks = 0;
    std::uint64_t most_backups = 0;
    std::uint64_t gvt_rounds = 0;
    std::uint64_t migrations = 0;
    std::uint64_t migrations_ordinary = 0;
    std::uint64_t migrations_aggressive = 0;
    std::uint64_t stale_meetings = 0;
    std::uint64_t peak_memory_bytes = 0;
    double run_seconds = 0;
    std::string digest;
    std::map<std::string, double> results;
    std::vector<std::string> notes;
    std::uint64_t restores_by_copy = 0;
    std::uint64_t restores_by_undo = 0;
    std::uint64_t restores_by_coasting = 0;
    std::uint64_t committed_at_once = 0;
    std::uint64_t slipped_in = 0;
    std::uint64_t objects_moved = 0;
    std::uint64_t rebalances = 0;
    std::uint64_t active_ranks = 0;
    std::vector<std::string> moves;
};

}  // namespace lazywarp
