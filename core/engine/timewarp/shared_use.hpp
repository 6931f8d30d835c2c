#pragma once

#include "core/calendar/event_bag.hpp"
#include "core/stm/access_log.hpp"

namespace lazywarp::detail {

/// A logical process's use of shared objects: which events have seen which, and the one that waits for one.
class SharedUse {
public:
    SharedUse(SpaceTimeMemory& memory, VersionExchange& versions) : memory_(memory), versions_(versions) {}

    /// Takes the accesses of the event that has just run, and publishes its versions. Returns their weight.
    std::size_t record(const EventId& event) { return accesses_.record(event, memory_, versions_); }

    /// `event` has been undone, and is not to be tried again until the replica changes.
    void wait_for(Replica& obstacle, const EventId& event) {
        obstacle_ = &obstacle;
        obstructed_ = event;
        versions_.request(obstacle, event);
    }
    bool holds_back(const EventId& event) const { return obstacle_ != nullptr && obstructed_ == event; }

    /// Returns the first event that must roll back, if any.
    std::optional<EventId> react_to(const VersionExchange::Change& change) {
        if (obstacle_ == change.replica) obstacle_ = nullptr;
        return change.replica->latest_access < change.writer ? std::nullopt
                                                             : accesses_.first_misled_by(change);
    }

    void roll_back(const EventId& from) {
        obstacle_ = nullptr;
        accesses_.roll_back(from, versions_);
    }
    void commit_before(const Key& gvt) { accesses_.commit_before(gvt); }
    std::size_t bytes() const { return accesses_.bytes(); }

private:
    SpaceTimeMemory& memory_;
    VersionExchange& versions_;
    AccessLog accesses_;
    const Replica* obstacle_ = nullptr;
    EventId obstructed_ = no_event;
};

}  // namespace lazywarp::detail
