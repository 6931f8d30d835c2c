#pragma once

#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/event.hpp>
#include <lazywarp/detail/process_runner.hpp>
#include <vector>

#include "core/calendar/event_set.hpp"

namespace lazywarp::detail {

/// PARASOL's guard against thrashing (Pasquini and Rego 1998, 5.2), for Time Warp.
///
/// A process moves between ranks as the payload of an event, which is called a *migration*. After a rollback
/// it may set out again while its earlier copy is still travelling. When a process arrives at a rank that
/// still has a copy of it, one of the two is therefore stale, and a cancellation is chasing it. The rank then
/// waits for that cancellation before it speculates beyond the newcomer's time, and so ends the chase.
///
/// The `MigrationTracker` tells the guard what comes and goes, and the `Brakes` obey its `horizon`. It keeps
/// two hash tables of a fixed size, in which a newer entry replaces an older one. So a migration costs
/// little, and the guard may miss a stale copy, which costs only time.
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

    /// No event from this time on should run speculatively.
    Time horizon() const;
    /// How often a process has arrived and met a copy of itself.
    std::uint64_t meetings() const { return meetings_; }

private:
    /// Larger tables would miss fewer copies, but take more of the cache.
    static constexpr std::size_t table_size = 512;

    /// A cancellation has only the id of its event, so this remembers which process the event carried.
    struct Migration {
        /// See `name_of`.
        std::uint64_t name = ~std::uint64_t{0};
        ProcessId process{};
        /// Lets an event be ignored whose cancellation has come first.
        bool is_cancelled = false;
    };
    /// How many copies of a process this rank has. A cancelled arrival takes its copy away before the
    /// rollback brings that copy back from its departure, so the count may be negative for a moment.
    struct Copies {
        ProcessId process{};
        int count = 0;
    };
    /// The wait for the cancellation of a stale copy.
    struct Wait {
        ProcessId process;
        /// The time of the arrival that began it.
        Time time;
        /// The GVT rounds that have ended since then.
        int rounds = 0;
    };

    /// Tells events apart by their sender and their stamp.
    static std::uint64_t name_of(const EventId& id) { return std::uint64_t{id.sender} << 32 | id.stamp; }
    /// The slot for this event, which may still hold another.
    Migration& slot_of(const EventId& id);
    /// The entry of this process. It takes the slot over if that holds another.
    Copies& copies_of(const ProcessId& process);
    /// Once one copy is left, the waits for that process end.
    void remove_copy(const ProcessId& process);

    // The tables are empty until the first migration.
    std::vector<Migration> migrations_;
    std::vector<Copies> copies_;
    std::vector<Wait> waits_;
    std::uint64_t meetings_ = 0;
};

}  // namespace lazywarp::detail
