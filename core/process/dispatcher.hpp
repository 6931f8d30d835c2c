#pragma once

#include <typeinfo>

#include "core/process/running_event.hpp"

namespace lazywarp::detail {

/// Takes a request to the kind of resource that serves it, and takes processes into and out of the resource's
/// queue of waiters. Every function acts on the object of the running event. It is a class only so that the
/// resources can make it their friend.
class Dispatcher {
public:
    // Requests.

    /// Grants or refuses a request of the running process, or says that it must wait. It does not queue it.
    static Answer attempt(const RunningEvent& running, const Want& want);
    /// Whether the operation should be tried again in a later event, because the resource has an offer open
    /// and would grant nothing.
    static bool must_defer(const RunningEvent& running, Operation operation);
    static void check_timeout(Time timeout);
    /// The object as a `Wanted`. If it is none, this throws an error that names the request as `what`.
    template <class Wanted>
    static Wanted& resource_as(const RunningEvent& running, const char* what) {
        if (running.type().resource_kind != resource_kind_of<Wanted>) reject_object(what, typeid(Wanted));
        return static_cast<Wanted&>(running.resource());
    }

    // Into the queue.

    /// The place behind all waiters whose priority is as high as the request's.
    static Place next_place(const RunningEvent& running, const Want& want);
    /// Inserts a complete waiter or proxy.
    static void enqueue(const RunningEvent& running, const Waiter& waiter);
    /// Queues a process, and sends its timeout. This completes `waiter` with the process and that event.
    static void park(const RunningEvent& running, Image& process, Waiter waiter, Time timeout);
    /// The same for a process whose bytes `waiter` has already. It notes no stay.
    static void park_bytes(const RunningEvent& running, Kind kind, Waiter& waiter, Time timeout);
    /// The event is stale if there is no such waiter.
    static Waiter waiter_at(const RunningEvent& running, const Place& place);

    // Out of the queue.

    /// Reads a waiter's process into `running.other_process()`, and erases its stay. The caller must send the
    /// process on, and erase the waiter.
    static Image& unpark(const RunningEvent& running, const Waiter& waiter);
    /// Has a waiter's process resume here and now, with this item and outcome. The caller must erase the
    /// waiter.
    static void wake(const RunningEvent& running, const Waiter& waiter, ByteView item = {},
                     std::uint8_t outcome = Frame::normal_outcome);
    /// Erases a waiter or proxy that has not been served. Returns whether it had an offer open.
    static bool remove_waiter(const RunningEvent& running, const Place& place);
    /// The same, and then serves the waiters that it has held up.
    static void give_up(const RunningEvent& running, const Place& place, bool has_timed_out);
    /// Serves every waiter that can be served.
    static void serve(const RunningEvent& running);

    static void add_handlers(HandlerList& handlers);

private:
    [[noreturn]] static void reject_object(const char* what, const std::type_info& wanted);
    static QueueSet& queues(const RunningEvent& running) { return running.resource().queues_; }
};

}  // namespace lazywarp::detail
