#pragma once

#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "core/stm/space_time_memory.hpp"

namespace lazywarp::detail {

/// Keeps the replicas of shared objects alike under Time Warp.
///
/// An object's home is the rank of the object that made it, or that it was placed near. Another rank
/// subscribes there when it first needs the object. A version, or its cancellation, goes from the writer to
/// the home, and on to the other subscribers. The protocol relies on two things:
///  - All records have one tag, so on each hop none overtakes another. A subscriber gets the list before any
///    change to it, and a version before its cancellation.
///  - Each record counts in the GVT like an event with the key in its head, so nothing that it could roll
///    back is committed while it is in flight.
class VersionExchange {
public:
    /// The start of each record.
    struct Head {
        enum class Type : std::uint64_t {
            /// Asks the home for the list, and for all later changes to it.
            subscribe,
            /// The home's answer. All of its versions follow the head.
            list,
            /// A new version follows the head.
            version,
            /// The writer has been rolled back, so its version must go.
            cancel
        };
        /// The writer of the version, or the event that waits for the list.
        EventId event;
        SharedId id;
        Type type;
    };
    /// A version has come or gone: whoever accessed the object after `writer` must roll back. If the whole
    /// list has come, `writer` is `no_event`: nobody rolls back, but those who waited can go on.
    struct Change {
        Replica* replica;
        EventId writer;
    };
    using Sender = std::function<void(int to, const Key& key, ByteView record)>;

    VersionExchange(SpaceTimeMemory& memory, const Placement& placement, int rank, Sender send)
        : memory_(memory), placement_(placement), rank_(rank), send_(std::move(send)) {}

    /// Subscribes to the object for an event that waits, unless this rank has done so or is the home.
    void request(Replica& replica, const EventId& waiting);
    /// Adds a version that an event on this rank has written, here and on the other ranks.
    void publish(Replica& replica, Version version) { add(replica, std::move(version), rank_); }
    /// Undoes `publish`.
    void withdraw(Replica& replica, const EventId& writer) { remove(replica, writer, rank_); }
    void receive(int source, ByteView record);

    /// The changes that the engine has yet to react to. It removes them itself.
    std::vector<Change>& changes() { return changes_; }

private:
    // `source` is the rank that a change came from, which need not be told of it.
    void add(Replica& replica, Version version, int source);
    void remove(Replica& replica, const EventId& writer, int source);
    void subscribe(Replica& replica, const EventId& waiting, int source);
    void load_list(Replica& replica, ByteReader& in);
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
