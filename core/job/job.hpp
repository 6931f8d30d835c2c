#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <lazywarp/summary.hpp>
#include <optional>

#include "comm/transport.hpp"
#include "core/format/observations.hpp"
#include "core/format/record_tables.hpp"
#include "core/format/run_identity.hpp"
#include "core/job/console.hpp"
#include "core/job/options.hpp"
#include "core/model/blueprint.hpp"
#include "core/results/notes.hpp"
#include "core/results/result_kind.hpp"

namespace lazywarp::detail {

struct RunStatus;

/// All that a `Simulation` needs for one run: the model, the options, and its ties to the program around it.
/// Any of the pointers may be null.
struct Job {
    RunIdentity run{};
    Options options{};
    Blueprint blueprint{};
    /// Once this is set, the run stops at the next cut.
    const std::atomic<bool>* stop_signal = nullptr;
    /// The run keeps this up to date for the signal handlers.
    RunStatus* status = nullptr;
    /// Receives the kinds of the summary's results.
    ResultKinds* result_kinds = nullptr;

    // The rest is for a run within an experiment.

    /// Lets the experiment handle its messages. It is called between events, about every half millisecond.
    std::function<void()> poll_experiment{};
    /// The memory that the run's ranks on this host have between them, if that is not all of the host's.
    std::optional<std::size_t> host_bytes{};
    /// Receives, on rank 0, the run's series and histograms. The notes on bias are then left to the caller.
    Observations* observations = nullptr;
    /// Receives this rank's records.
    RecordTables* records = nullptr;

    /// Whether objects must be able to be loaded from their saved state.
    bool restores_objects() const {
        return speculates(options.engine.kind) || options.check || !options.checkpoint.empty();
    }
    /// Whether objects may move between ranks.
    bool moves_objects() const {
        return blueprint.parts > 1 && options.engine.kind == EngineKind::timewarp && moves(options.placing);
    }
};

}  // namespace lazywarp::detail
