#pragma once

#include <optional>

#include "core/calendar/event_set.hpp"
#include "gvt/schedule.hpp"

namespace lazywarp::detail {

// Each enumeration is in the order of its option's values.
enum class EngineKind : std::uint8_t {
    automatic,
    sequential,
    timewarp,
    syncsim,
    simglobal,
    null_message,
    deadlock_recovery
};
inline std::vector<std::string> engine_names() {
    return {"auto", "sequential", "timewarp", "syncsim", "simglobal", "null-message", "deadlock-recovery"};
}
inline std::string engine_name(EngineKind engine) { return engine_names()[static_cast<std::size_t>(engine)]; }
inline bool speculates(EngineKind engine) {
    return engine == EngineKind::timewarp || engine == EngineKind::syncsim || engine == EngineKind::simglobal;
}
enum class CancelVia : std::uint8_t { automatic, rma, messages };
enum class Cancellation : std::uint8_t { aggressive, lazy };
enum class StateSaving : std::uint8_t { lazy, eager, periodic };

struct Optimism {
    enum class Mode : std::uint8_t { adaptive, unlimited, window };
    Mode mode = Mode::adaptive;
    Time window = 0;
};

/// How events are synchronised. None of it changes the answer.
struct EngineOptions {
    EngineKind kind = EngineKind::automatic;
    std::uint32_t lps_per_rank = 1;
    StateSaving state_saving = StateSaving::lazy;
    CalendarKind calendar = CalendarKind::lazy_hybrid;
    QueueKind queue = QueueKind::automatic;
    Cancellation cancellation = Cancellation::aggressive;
    CancelVia cancel_via = CancelVia::automatic;
    gvt::Policy gvt = gvt::Policy::lazy;
    Optimism optimism;
    std::optional<std::size_t> batch;
};

}  // namespace lazywarp::detail
