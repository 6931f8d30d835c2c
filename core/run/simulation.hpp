#pragma once

#include <atomic>
#include <lazywarp/summary.hpp>

#include "comm/transport.hpp"
#include "core/format/observations.hpp"
#include "core/format/run_identity.hpp"
#include "core/model/blueprint.hpp"
#include "core/model/result_kind.hpp"
#include "core/run/console.hpp"
#include "core/run/options.hpp"

namespace lazywarp::detail {

struct Witness;

inline constexpr std::string_view ended_in_warm_up_note =
    "The run ended within its warm-up, so the statistics are empty.";

struct Job {
    RunIdentity run{};
    Options options{};
    Blueprint blueprint{};
    const std::atomic<bool>* stop_signal = nullptr;
    Witness* witness = nullptr;
    /// Gets the kinds of the summary's results.
    ResultKinds* result_kinds = nullptr;

    // For a run within an experiment.
    /// Called about every millisecond, between events.
    std::function<void()> tend{};
    /// The memory that its ranks on this host have between them.
    std::optional<std::size_t> host_bytes{};
    /// Gets, on rank 0, what the run has observed. The notes on that are then left to the caller.
    Observations* observations = nullptr;

    bool restores_objects() const {
        return speculates(options.engine.kind) || options.check || !options.checkpoint.empty();
    }
    bool moves_objects() const {
        return blueprint.parts > 1 && options.engine.kind == EngineKind::timewarp && moves(options.placing);
    }
};

/// Collective: builds the objects, runs the engine, and gathers the results and the trace.
/// All ranks return the same summary or throw the same `Error`.
Summary simulate(comm::Transport& transport, const Job& job, const Console& console);

}  // namespace lazywarp::detail
