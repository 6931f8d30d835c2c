#pragma once

#include <cstddef>
#include <lazywarp/shared.hpp>
#include <vector>

#include "core/calendar/event_order.hpp"

namespace lazywarp::detail {

/// A shared object's value from one event on.
struct Version {
    /// The writer of what the model's set-up or a `start` has made. It is earlier than every event.
    static constexpr EventId before_all{{-1, 0, 0, 0}, 0, 0};

    EventId writer = before_all;
    /// The writer of the version that this one was made from.
    EventId base = before_all;
    /// Null once the object has been unmade.
    const SharedType* type = nullptr;
    SharedValue value{nullptr, nullptr};
    /// The memory that it counts for. The value counts with its serialised size.
    std::size_t bytes = sizeof(Version);

    /// Makes a version, with no writer yet, from a serialised value.
    static Version of(const SharedType& type, ByteView saved);
    void encode(Bytes& out) const;
    static Version decode(ByteReader& in);
};

/// One rank's copy of the list of a shared object's versions, in the order of their writers.
///
/// In a settled list, each version's base is the writer of the version before it. A late or cancelled write
/// breaks that chain. The versions from the break on were made from the wrong value, and their writers will
/// roll back and cancel them, so an event that would read one waits instead.
class Replica {
public:
    explicit Replica(const SharedId& name) : id(name) {}

    /// The latest version before `event`, or null.
    Version* seen_by(const EventId& event);
    /// Whether a version before `event` does not follow from the one before it. Then a late or cancelled
    /// write has invalidated it, or its base is still in flight; either way the list is about to change.
    bool is_unsettled_for(const EventId& event) const { return first_invalid_ < event; }

    void insert(Version version);
    /// Removes that writer's version, if there is one.
    void erase(const EventId& writer);
    /// Drops the versions that no event from `bound` on can see.
    void collect(const Key& bound);

    const std::vector<Version>& versions() const { return versions_; }
    /// The memory of all versions but the first, which counts as the object itself.
    std::size_t bytes() const { return versions_.empty() ? 0 : bytes_ - versions_.front().bytes; }

    const SharedId id;
    /// False until the home has sent the list.
    bool is_loaded = false;
    /// Whether this rank has asked the home for the list.
    bool is_requested = false;
    /// Whether the replica is on `SpaceTimeMemory`'s list for fossil collection.
    bool awaits_collection = false;
    /// At the home: the other ranks that have a replica.
    std::vector<int> subscribers;
    /// No event on this rank that has accessed the object is later than this. A rollback does not lower it.
    Key latest_access = Version::before_all;
    /// The index of the running event's access in `SpaceTimeMemory::accesses`. It is stale if there is none.
    std::size_t access_index = 0;

private:
    std::size_t count_before(const EventId& event) const;
    void find_first_invalid(std::size_t index, const EventId& changed);

    std::vector<Version> versions_;
    /// The writer of the first version that does not follow from the one before it, or `no_event`.
    EventId first_invalid_ = no_event;
    /// The memory of all versions.
    std::size_t bytes_ = 0;
};

}  // namespace lazywarp::detail
