#pragma once

#include <lazywarp/shared.hpp>

#include "core/calendar/event_bag.hpp"

namespace lazywarp::detail {

/// A shared object's value from one event on.
struct Version {
    /// Stands for the set-up and for `start`.
    static constexpr EventId before_all{{-1, 0, 0, 0}, 0, 0};

    EventId writer = before_all;
    /// The writer of the version that this one was made from.
    EventId base = before_all;
    /// Null once the object has been unmade.
    const SharedType* type = nullptr;
    SharedValue value{nullptr, nullptr};
    std::size_t bytes = sizeof(Version);

    static Version of(const SharedType& type, ByteView saved);
    void encode(Bytes& out) const;
    static Version decode(ByteReader& in);
};

/// One rank's copy of the list of a shared object's versions.
class Replica {
public:
    explicit Replica(const SharedId& name) : id(name) {}

    /// The latest version before `event`, or null.
    Version* seen_by(const EventId& event);
    /// Whether a version before `event` does not follow from the one before it. Then a late or cancelled
    /// write has invalidated it, or its base is still in flight; either way the list is about to change.
    bool is_unsettled_for(const EventId& event) const { return first_invalid_ < event; }

    void insert(Version version);
    void erase(const EventId& writer);
    /// Drops the versions that no event from `bound` on can see.
    void collect(const Key& bound);

    const std::vector<Version>& versions() const { return versions_; }
    /// Of all versions but the first, which counts as the object itself.
    std::size_t bytes() const { return versions_.empty() ? 0 : bytes_ - versions_.front().bytes; }

    const SharedId id;
    /// False until the home has sent the list.
    bool is_loaded = false;
    bool is_requested = false;
    bool awaits_collection = false;
    /// At the home: the other ranks that have a replica.
    std::vector<int> subscribers;
    /// No event here that accessed the object is later.
    Key latest_access = Version::before_all;
    /// Where the running event's access is noted, if it has made one.
    std::size_t access_index = 0;

private:
    std::size_t count_before(const EventId& event) const;
    void check_from(std::size_t index, const EventId& changed);

    std::vector<Version> versions_;
    EventId first_invalid_ = no_event;
    std::size_t bytes_ = 0;
};

}  // namespace lazywarp::detail
