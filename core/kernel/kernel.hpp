#pragma once

#include <string>

#include "core/kernel/executor.hpp"
#include "core/kernel/ledger.hpp"

namespace lazywarp::detail {

/// The parts of a rank that every engine needs in order to run an event and to commit it. It only refers to
/// them, so it is cheap to copy.
struct Kernel {
    ObjectStore& objects;
    SpaceTimeMemory& shared;
    PayloadPool& payloads;
    Executor& executor;
    Ledger& ledger;

    /// Runs one event. Every engine does so through this function.
    ///
    /// `prepare(object)` is called before the handler, which is the time to save the object's state. After
    /// the handler, `route(child)` gets each event that it has sent. The event's effects stay in the
    /// executor, from where the engine must take them when it commits the event or records it.
    template <class Prepare, class Route>
    [[gnu::always_inline]] Outcome step(const Event& event, Prepare prepare, Route route) const {
        const ObjectRef object = objects.find(event.target);
        prepare(object);
        Outcome outcome = executor.run(object, event);
        if (shared.obstacle() != nullptr) [[unlikely]] {
            outcome = fail_for_obstacle(event);
        }
        executor.take_sent(route);
        return outcome;
    }

private:
    /// Fails an event that has met a shared object which is not available on this rank. Time Warp undoes such
    /// an event and tries it again later. Where that cannot be done, no other rank has the object either, and
    /// the user sees this message.
    [[gnu::noinline]] Outcome fail_for_obstacle(const Event& event) const {
        return executor.fail_with(
            {"object " + std::to_string(event.target) + " used a shared object that does not exist", event});
    }
};

}  // namespace lazywarp::detail
