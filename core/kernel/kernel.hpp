#pragma once

#include "core/kernel/executor.hpp"
#include "core/kernel/ledger.hpp"

namespace lazywarp::detail {

/// What it takes to run an event on a rank, and to commit it.
struct Kernel {
    ObjectStore& objects;
    SpaceTimeMemory& shared;
    PayloadPool& payloads;
    Executor& executor;
    Ledger& ledger;

    /// The step by which every engine runs an event. `prepare(object)` comes before the handler, and
    /// `route(child)` gets each event that it has sent. The engine then commits the event, or records it.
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
    /// An event that meets a shared object which this rank does not have counts for nothing. If it cannot be
    /// undone and tried again, then no other rank has that object either.
    [[gnu::noinline]] Outcome fail_for_obstacle(const Event& event) const {
        return executor.fail_with(
            {"object " + std::to_string(event.target) + " used a shared object that does not exist", event});
    }
};

}  // namespace lazywarp::detail
