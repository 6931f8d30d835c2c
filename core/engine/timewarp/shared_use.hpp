#pragma once

#include <cstddef>
#include <optional>

#include "core/calendar/event_order.hpp"
#include "core/stm/access_log.hpp"
#include "core/stm/version_exchange.hpp"

namespace lazywarp::detail {

/// What a `LogicalProcess` knows of its use of shared objects, which live in space-time memory (Ghosh and
/// Fujimoto 1991). It serves two purposes:
///
///  - It records which uncommitted events have accessed which shared objects. If an earlier version of one
///    then comes or goes, it finds the first event that has been misled, and so must roll back.
///  - An event may need a shared object of which this rank has no usable replica yet. That replica is the
///    event's *obstacle*. The event is undone, and is held back here until the replica changes.
class SharedUse {
public:
    SharedUse(SpaceTimeMemory& memory, VersionExchange& versions) : memory_(memory), versions_(versions) {}

    /// Records the accesses of the event that has just run, and publishes the versions that it has written.
    /// Returns the bytes that they take.
    std::size_t record(const EventId& event) { return accesses_.record(event, memory_, versions_); }

    /// Asks the shared object's home for what `event` lacks. The event must have been undone.
    void wait_for(Replica& obstacle, const EventId& event) {
        obstacle_ = &obstacle;
        waiting_event_ = event;
        versions_.request(obstacle, event);
    }
    bool holds_back(const EventId& event) const { return obstacle_ != nullptr && waiting_event_ == event; }

    /// Ends the wait if the change is to its obstacle. Returns the first event that must roll back, if any.
    std::optional<EventId> react_to(const VersionExchange::Change& change) {
        if (obstacle_ == change.replica) obstacle_ = nullptr;
        const bool is_after_all_accesses = change.replica->latest_access < change.writer;
        if (is_after_all_accesses) return std::nullopt;
        return accesses_.first_invalidated_by(change);
    }

    /// Forgets the accesses from this event on, withdraws the versions that they wrote, and ends any wait.
    void roll_back(const EventId& from) {
        obstacle_ = nullptr;
        accesses_.roll_back(from, versions_);
    }
    void commit_before(const Key& bound) { accesses_.commit_before(bound); }
    /// Whether any uncommitted event has accessed a shared object.
    bool has_accesses() const { return !accesses_.empty(); }
    std::size_t bytes() const { return accesses_.bytes(); }

private:
    SpaceTimeMemory& memory_;
    VersionExchange& versions_;
    AccessLog accesses_;
    /// Null unless an event is waiting.
    const Replica* obstacle_ = nullptr;
    EventId waiting_event_ = no_event;
};

}  // namespace lazywarp::detail
