#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <utility>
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

/// For each result, the number of runs in which it had an observation.
using RunCounts = std::map<std::string, std::uint64_t>;

/// For each result, the lower and the upper end of the 95% interval of its mean.
using Intervals = std::map<std::string, std::array<double, 2>>;

/// How a result differs between two points of a sweep: the mean of the differences, seed by seed, and its 95%
/// interval. The ends of that are NaN if there is only one seed.
struct Difference {
    double mean = 0;
    double low = 0;
    double high = 0;
};

/// One combination of the values that are swept.
struct SweepPoint {
    using Value = std::variant<bool, std::int64_t, std::uint64_t, double, std::string>;

    /// The name and the value of each swept parameter, in the order of the sweeps.
    std::vector<std::pair<std::string, Value>> parameters;
    /// The means over the replications.
    std::map<std::string, double> results;
    Intervals intervals;
    std::vector<Replication> replications;
    RunCounts runs_with{};
    /// With --baseline: for each result, this point less the baseline.
    std::map<std::string, Difference> differences{};
};

/// The outcome of a run or an experiment. The members are the keys of `--json`, which the manual explains in
/// full.
///
/// `committed`, `digest` and `results` depend only on the model, its parameters and the seed. Most other
/// counts tell how the engine fared, and differ from run to run.
struct Summary {
    std::string model;
    std::string engine;
    int ranks = 0;
    /// "end-time", "no-events", "model" or "signal".
    std::string stop_reason;
    /// The end time.
    double end = 0;
    /// The events that took effect.
    std::uint64_t committed = 0;
    /// The events that ran, and those of them that were undone.
    std::uint64_t processed = 0;
    std::uint64_t rolled_back = 0;
    /// How often a logical process rolled back.
    std::uint64_t rollbacks = 0;
    /// The cancellations between ranks that went by remote memory access, and those that went as messages.
    std::uint64_t cancelled_rma = 0;
    std::uint64_t cancelled_messages = 0;
    /// The events that lazy cancellation let stand.
    std::uint64_t children_kept = 0;
    /// How often a rank undid work to free memory.
    std::uint64_t cancelbacks = 0;
    /// The null messages that the conservative engines sent, and the deadlocks that they broke.
    std::uint64_t null_messages = 0;
    std::uint64_t deadlocks = 0;
    /// Under the synchronous engines, the most saved states that one object had.
    std::uint64_t most_backups = 0;
    std::uint64_t gvt_rounds = 0;
    /// The moves of processes between ranks that were not cancelled. It is the sum of the next two.
    std::uint64_t migrations = 0;
    std::uint64_t migrations_ordinary = 0;
    std::uint64_t migrations_aggressive = 0;
    /// How often a process met a stale copy of itself.
    std::uint64_t stale_meetings = 0;
    /// The most that one rank held of what --memory counts.
    std::uint64_t peak_memory_bytes = 0;
    /// The real time from the first event to the last commit.
    double run_seconds = 0;
    /// A hash of the key and the target of every committed event. It does not cover the objects' state.
    std::string digest;
    /// The model's results, by name.
    std::map<std::string, double> results;
    /// Remarks for the user, such as why the run was inefficient.
    std::vector<std::string> notes;
    /// How often Time Warp restored an object in each of its three ways.
    std::uint64_t restores_by_copy = 0;
    std::uint64_t restores_by_undo = 0;
    std::uint64_t restores_by_coasting = 0;
    /// The events for which Time Warp saved nothing, as nothing could undo them.
    std::uint64_t committed_at_once = 0;
    /// The stragglers that ran without undoing the later events of other objects.
    std::uint64_t slipped_in = 0;
    /// How many objects changed ranks, and in how many moves.
    std::uint64_t objects_moved = 0;
    std::uint64_t rebalances = 0;
    /// The ranks that had objects at the end.
    std::uint64_t active_ranks = 0;
    /// A sentence on each of the first and last few moves.
    std::vector<std::string> moves;
    /// These two and `runs_with` are for an experiment without a sweep. In a sweep, each point has its own.
    Intervals intervals;
    std::vector<Replication> replications;
    std::vector<SweepPoint> sweep;
    RunCounts runs_with{};
    /// The code of each of the `notes`, in the same order.
    std::vector<std::string> note_codes{};
};

}  // namespace lazywarp
