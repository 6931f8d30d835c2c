#pragma once

#include <atomic>
#include <lazywarp/summary.hpp>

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

struct Job {
    RunIdentity run{};
    Options options{};
    Blueprint blueprint{};
    const std::atomic<bool>* stop_signal = nullptr;
    RunStatus* status = nullptr;
    /// Gets the kinds of the summary's results.
    ResultKinds* result_kinds = nullptr;

    // For a run within an experiment.
    /// Called about every millisecond, between events.
    std::function<void()> tend{};
    /// The memory that its ranks on this host have between them.
    std::optional<std::size_t> host_bytes{};
    /// Gets, on rank 0, what the run has observed. The notes on that are then left to the caller.
    Observations* observations = nullptr;
    /// Gets this rank's records, if they are wanted.
    RecordTables* records = nullptr;

    bool restores_objects() const {
        return speculates(options.engine.kind) || options.check || !options.checkpoint.empty();
    }
    bool moves_objects() const {
        return blueprint.parts > 1 && options.engine.kind == EngineKind::timewarp && moves(options.placing);
    }
};

}  // namespace lazywarp::detail
