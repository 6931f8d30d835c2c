#pragma once

#include <cstddef>
#include <cstdint>
#include <lazywarp/session_options.hpp>
#include <lazywarp/types.hpp>
#include <optional>
#include <string>
#include <vector>

#include "core/calendar/event_set.hpp"
#include "gvt/schedule.hpp"

// The options that choose and tune an engine. The parser turns the position of a word among an option's
// choices into an enumerator, so the enumerations here are in the order of those choices.
namespace lazywarp::detail {

/// --engine.
using EngineKind = SessionOptions::Engine;

inline std::vector<std::string> engine_names() {
    return {"auto", "sequential", "timewarp", "syncsim", "simglobal", "null-message", "deadlock-recovery"};
}

inline std::string engine_name(EngineKind engine) { return engine_names()[static_cast<std::size_t>(engine)]; }

/// Whether the engine runs events that it may have to undo.
inline bool speculates(EngineKind engine) {
    return engine == EngineKind::timewarp || engine == EngineKind::syncsim || engine == EngineKind::simglobal;
}

/// --cancel-via: whether a cancellation is written into the target rank's memory (RMA), or is sent as an
/// anti-message. `automatic` uses RMA where that is fast.
enum class CancelVia : std::uint8_t { automatic, rma, messages };

/// --cancellation: whether a rollback cancels the children of the undone events at once, or only those that
/// are not sent again.
enum class Cancellation : std::uint8_t { aggressive, lazy };

/// --state-saving: whether an object is saved just before an event changes it, after each event, or after an
/// interval of events.
enum class StateSaving : std::uint8_t { lazy, eager, periodic };

/// --optimism: how far a Time Warp rank may run beyond the slowest other rank.
struct Optimism {
    enum class Mode : std::uint8_t {
        /// By a number of events that tunes itself.
        adaptive,
        unlimited,
        /// By a fixed span of virtual time, which is `window`.
        window
    };
    Mode mode = Mode::adaptive;
    Time window = 0;
};

/// How events are synchronised. None of it changes the answer.
struct EngineOptions {
    EngineKind kind = EngineKind::automatic;
    /// The number of logical processes among which Time Warp divides a rank's objects.
    std::uint32_t lps_per_rank = 1;
    StateSaving state_saving = StateSaving::lazy;
    CalendarKind calendar = CalendarKind::lazy_hybrid;
    QueueKind queue = QueueKind::automatic;
    Cancellation cancellation = Cancellation::aggressive;
    CancelVia cancel_via = CancelVia::automatic;
    gvt::Policy gvt = gvt::Policy::lazy;
    Optimism optimism;
    /// The number of events in a cycle of the synchronous engines. If it is not given, it tunes itself.
    std::optional<std::size_t> batch;
};

}  // namespace lazywarp::detail
