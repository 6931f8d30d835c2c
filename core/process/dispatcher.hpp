#pragma once

#include "core/process/scene.hpp"

namespace lazywarp::detail {

/// Takes requests to the kind of resource that serves them, and processes into and out of its line.
class Dispatcher {
public:
    /// For the running process.
    static Answer attempt(const Scene& scene, const Want& want);
    /// Whether the object is between an offer and its answer, and so should not be asked for this yet.
    static bool is_busy(const Scene& scene, Operation operation);
    static void check_timeout(Time timeout);
    /// This object, which `what` needs to be a `Wanted`.
    template <class Wanted>
    static Wanted& as(const Scene& scene, const char* what) {
        if (scene.type().resource_kind != resource_kind_of<Wanted>) reject_object(what, typeid(Wanted));
        return static_cast<Wanted&>(scene.resource());
    }

    static Place next_place(const Scene& scene, const Want& want);
    static void enter(const Scene& scene, const Waiter& waiter);
    /// Puts a process in line. `waiter` lacks the process and the timeout.
    static void park(const Scene& scene, Image& process, Waiter waiter, Time timeout);
    /// The same for one that has no extra, and whose bytes `waiter` has.
    static void park(const Scene& scene, Kind kind, Waiter& waiter, Time timeout);
    static Waiter waiter_at(const Scene& scene, const Place& place);

    /// Takes a waiter apart, in `scene.other()`. The caller sends it on, and dismisses it.
    static Image& unpark(const Scene& scene, const Waiter& waiter);
    /// The same, and sends it to this object for now.
    static void wake(const Scene& scene, const Waiter& waiter, ByteView item = {}, std::uint8_t outcome = 0);

    /// Erases a waiter or proxy that is not served. Returns whether it had an offer.
    static bool step_out(const Scene& scene, const Place& place);
    /// The same, and lets others have what it has held up.
    static void give_up(const Scene& scene, const Place& place, bool has_timed_out);
    /// Grants what can be granted.
    static void serve(const Scene& scene);

    static void add_handlers(HandlerList& handlers);

private:
    [[noreturn]] static void reject_object(const char* what, const std::type_info& wanted);
    static Lines& lines(const Scene& scene) { return scene.resource().lines_; }
};

}  // namespace lazywarp::detail
