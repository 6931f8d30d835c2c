#pragma once

#include <atomic>
#include <cstdint>

#include "core/kernel/executor.hpp"

namespace lazywarp::detail {

/// What a run shows of itself to the program's signal handlers, which run on its thread.
struct RunStatus {
    enum class Phase : std::uint8_t { setting_up, running_events, finishing };

    std::atomic<Phase> phase = Phase::setting_up;
    /// Knows which event is running. It is null while the rank has no objects built.
    std::atomic<const Executor*> executor = nullptr;
    /// Whether an event may run that would be rolled back.
    std::atomic<bool> speculates = false;
    /// Whether ending at once would lose a checkpoint or a trace.
    std::atomic<bool> has_work_to_save = false;
    /// The seed and parameters of the present run of an experiment, or null.
    std::atomic<const char*> run = nullptr;
};

}  // namespace lazywarp::detail
