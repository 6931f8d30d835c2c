#pragma once

#include "core/process/running_event.hpp"

namespace lazywarp::detail {

/// Takes requests to the kind of resource that serves them, and processes into and out of its line.
class Dispatcher {
public:
    /// For the running process.
    static Answer attempt(const RunningEvent& running, const Want& want);
    /// Whether the object is between an offer and its answer, and so should not be asked for this yet.
    static bool is_busy(const RunningEvent& running, Operation operation);
    static void check_timeout(Time timeout);
    /// This object, which `what` needs to be a `Wanted`.
    template <class Wanted>
    static Wanted& as(const RunningEvent& running, const char* what) {
        if (running.type().resource_kind != resource_kind_of<Wanted>) reject_object(what, typeid(Wanted));
        return static_cast<Wanted&>(running.resource());
    }

    static Place next_place(const RunningEvent& running, const Want& want);
    static void enter(const RunningEvent& running, const Waiter& waiter);
    /// Puts a process in line. `waiter` lacks the process and the timeout.
    static void park(const RunningEvent& running, Image& process, Waiter waiter, Time timeout);
    /// The same for one that has no extra, and whose bytes `waiter` has.
    static void park(const RunningEvent& running, Kind kind, Waiter& waiter, Time timeout);
    static Waiter waiter_at(const RunningEvent& running, const Place& place);

    /// Takes a waiter apart, in `running.other()`. The caller sends it on, and dismisses it.
    static Image& unpark(const RunningEvent& running, const Waiter& waiter);
    /// The same, and sends it to this object for now.
    static void wake(const RunningEvent& running, const Waiter& waiter, ByteView item = {},
                     std::uint8_t outcome = 0);

    /// Erases a waiter or proxy that is not served. Returns whether it had an offer.
    static bool step_out(const RunningEvent& running, const Place& place);
    /// The same, and lets others have what it has held up.
    static void give_up(const RunningEvent& running, const Place& place, bool has_timed_out);
    /// Grants what can be granted.
    static void serve(const RunningEvent& running);

    static void add_handlers(HandlerList& handlers);

private:
    [[noreturn]] static void reject_object(const char* what, const std::type_info& wanted);
    static QueueSet& lines(const RunningEvent& running) { return running.resource().lines_; }
};

}  // namespace lazywarp::detail
