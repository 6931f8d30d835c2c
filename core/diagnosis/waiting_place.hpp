#pragma once

#include <functional>
#include <lazywarp/store.hpp>

#include "core/process/directory.hpp"
#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// A process that only another event can wake.
struct WaitingProcess {
    ProcessId id;
    bool has_timeout = false;
    /// Whether it waits in the queue of a resource, and not in the annex of an object.
    bool is_in_queue = false;
};

/// One of this rank's objects at which processes can wait, as the notes after a run look at it.
struct WaitingPlace {
    ObjectId id;
    const ObjectType& type;
    void* object;
    /// Null unless the object has queues of its own, as a resource does.
    const QueueSet* queues;
    /// Null unless the object has an annex.
    const QueueSet* annex;

    // Each is null if the object is of another kind.
    const Facility* facility() const;
    const Store* store() const;

    void for_each_waiter(const std::function<void(const WaitingProcess&)>& visit) const;
};

void for_each_waiting_place(const ObjectStore& objects,
                            const std::function<void(const WaitingPlace&)>& visit);

}  // namespace lazywarp::detail
