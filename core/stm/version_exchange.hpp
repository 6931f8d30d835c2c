#pragma once

#include <functional>

#include "core/stm/space_time_memory.hpp"

namespace lazywarp::detail {

/// Keeps the replicas of shared objects alike under Time Warp.
///
/// A rank subscribes at an object's home when it first needs the object. A version, or its cancellation, goes
/// from the writer to the home and on to the other subscribers. All of it has one tag, so on each hop nothing
/// overtakes, and each record counts in the GVT like an event.
class VersionExchange {
public:
    /// The start of each record.
    struct Head {
        enum class Type : std::uint64_t { subscribe, list, version, cancel };
        /// The writer, or the event that waits.
        EventId event;
        SharedId id;
        Type type;
    };
    /// A version has come or gone: whoever accessed the object after `writer` must roll back.
    struct Change {
        Replica* replica;
        EventId writer;
    };
    using Sender = std::function<void(int to, const Key& key, ByteView record)>;

    VersionExchange(SpaceTimeMemory& memory, const Placement& placement, int rank, Sender send)
        : memory_(memory), placement_(placement), rank_(rank), send_(std::move(send)) {}

    void request(Replica& replica, const EventId& waiting);
    void publish(Replica& replica, Version version) { add(replica, std::move(version), rank_); }
    void withdraw(Replica& replica, const EventId& writer) { remove(replica, writer, rank_); }
    void receive(int source, ByteView record);

    /// The engine deals with these and removes them.
    std::vector<Change>& changes() { return changes_; }

private:
    void add(Replica& replica, Version version, int source);
    void remove(Replica& replica, const EventId& writer, int source);
    void subscribe(Replica& replica, const EventId& waiting, int source);
    void pass_on(const Replica& replica, const Head& head, const Version* version, int source);
    int home_of(const SharedId& id) const {
        return static_cast<int>(placement_.rank_of(static_cast<ObjectId>(id.origin)));
    }

    SpaceTimeMemory& memory_;
    const Placement& placement_;
    int rank_;
    Sender send_;
    std::vector<Change> changes_;
};

}  // namespace lazywarp::detail
