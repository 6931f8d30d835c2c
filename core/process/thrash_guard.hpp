#pragma once

#include <lazywarp/detail/process_runner.hpp>
#include <unordered_map>

#include "core/calendar/event_set.hpp"

namespace lazywarp::detail {

/// PARASOL's guard against thrashing (Pasquini and Rego 1998, 5.2). When a process arrives at a rank that
/// still has a copy of it, one of the two is stale, and a cancellation is chasing it. The rank then waits for
/// that cancellation before it runs the newcomer, and so ends the chase.
///
/// It watches only migrations between ranks, and forgets them once the GVT has passed. So it may miss a stale
/// copy, which costs only time.
class ThrashGuard {
public:
    void on_arrival(const Event& event);
    void on_arrival_cancelled(const EventId& id);
    void on_departure(const Event& event);
    void on_departure_cancelled(const EventId& id);
    /// Lifts the waits at or before the GVT, so that the earliest event is never blocked.
    void on_gvt(Time gvt);

    /// No event from this time on should run.
    Time horizon() const;
    std::uint64_t meetings() const { return meetings_; }

private:
    struct Copies {
        int count = 0;
        Time latest = 0;
    };
    struct Hash {
        std::size_t operator()(const ProcessId& id) const { return mix(id.birth) + id.origin; }
    };

    int add_copy(const ProcessId& process, Time time);
    void remove_copy(const ProcessId& process);

    std::unordered_map<EventId, ProcessId, EventIdHash> migrations_;
    std::unordered_map<ProcessId, Copies, Hash> copies_;
    std::unordered_map<ProcessId, Time, Hash> waits_;
    std::size_t size_after_sweep_ = 0;
    std::uint64_t meetings_ = 0;
};

}  // namespace lazywarp::detail
