#pragma once

#include <lazywarp/detail/process_runner.hpp>
#include <vector>

#include "core/calendar/event_set.hpp"

namespace lazywarp::detail {

/// PARASOL's guard against thrashing (Pasquini and Rego 1998, 5.2). When a process arrives at a rank that
/// still has a copy of it, one of the two is stale, and a cancellation is chasing it. The rank then waits for
/// that cancellation before it runs the newcomer, and so ends the chase.
///
/// It watches only migrations between ranks, in two tables of a fixed size in which a newer entry replaces an
/// older one. So it may miss a stale copy, which costs only time, and a migration costs two stores.
class ThrashGuard {
public:
    void on_arrival(const Event& event);
    void on_arrival_cancelled(const EventId& id);
    void on_departure(const Event& event);
    void on_departure_cancelled(const EventId& id);
    /// Lifts the waits at or before the GVT, so that the earliest event is never blocked. Those that have
    /// lasted a whole round go too: among many ranks, the GVT would otherwise creep from one rank's wait to
    /// the next's.
    void on_gvt(Time gvt);

    /// No event from this time on should run.
    Time horizon() const;
    std::uint64_t meetings() const { return meetings_; }

private:
    static constexpr std::size_t table_size = 512;

    struct Migration {
        std::uint64_t name = ~std::uint64_t{0};  // its sender and stamp
        ProcessId process{};
        bool is_cancelled = false;
    };
    /// A cancelled arrival takes its copy away before the rollback brings that copy back from its departure,
    /// so the count may be negative for a moment.
    struct Copies {
        ProcessId process{};
        int count = 0;
    };

    struct Wait {
        ProcessId process;
        Time time;
        int rounds = 0;  // that have ended since it began
    };

    static std::uint64_t name_of(const EventId& id) { return std::uint64_t{id.sender} << 32 | id.stamp; }
    Migration& migration_of(const EventId& id);
    Copies& copies_of(const ProcessId& process);
    void remove_copy(const ProcessId& process);

    // Empty until the first migration.
    std::vector<Migration> migrations_;
    std::vector<Copies> copies_;
    std::vector<Wait> waits_;
    std::uint64_t meetings_ = 0;
};

}  // namespace lazywarp::detail
