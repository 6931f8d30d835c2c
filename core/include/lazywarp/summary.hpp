#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <variant>
#include <vector>

namespace lazywarp {

/// One run of an experiment.
struct Replication {
    std::uint64_t seed = 0;
    std::string digest;
    std::map<std::string, double> results;
    /// The results that had no observation in this run. They are 0 in `results`, and count in no mean.
    std::vector<std::string> empty{};
};

/// By result: how many runs had it.
using RunCounts = std::map<std::string, std::uint64_t>;

/// By result: the lower and the upper end of the 95% interval of its mean.
using Intervals = std::map<std::string, std::array<double, 2>>;

/// The mean of a result's differences, with its 95% interval. The ends are NaN where there is only one.
struct Difference {
    double mean = 0;
    double low = 0;
    double high = 0;
};

/// One combination of the values that are swept.
struct SweepPoint {
    using Value = std::variant<bool, std::int64_t, std::uint64_t, double, std::string>;

    /// In the order of the sweeps.
    std::vector<std::pair<std::string, Value>> parameters;
    /// The means over the replications.
    std::map<std::string, double> results;
    Intervals intervals;
    std::vector<Replication> replications;
    RunCounts runs_with{};
    /// With --baseline, by result: this point less the baseline, seed by seed.
    std::map<std::string, Difference> differences{};
};

/// The outcome of a run or an experiment. The members are the keys of `--json`, which docs/running.md
/// explains.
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
    /// Of an experiment without a sweep.
    Intervals intervals;
    std::vector<Replication> replications;
    std::vector<SweepPoint> sweep;
    /// Of an experiment without a sweep.
    RunCounts runs_with{};
    /// One for each of `notes`.
    std::vector<std::string> note_codes{};
};

}  // namespace lazywarp
