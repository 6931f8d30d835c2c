#pragma once

#include <lazywarp/detail/event.hpp>
#include <lazywarp/detail/tape.hpp>
#include <span>

#include "comm/invariant.hpp"

namespace lazywarp::detail {

/// Holds the events and cancellations that pass between the objects of one rank, until the engine is ready
/// for them. Either may cause a rollback, and no rollback may start inside an event or inside another
/// rollback. It serves the engines in which a rank's objects do not all roll back together: the synchronous
/// ones, and Time Warp's plain scheduler.
class LocalMail {
public:
    void post(const Event& event) { deliveries_.push_back(event); }
    void post_cancellation(const EventId& id) { cancellations_.push_back(id); }
    bool empty() const { return deliveries_.empty() && cancellations_.empty(); }
    std::span<const Event> deliveries() const { return deliveries_; }

    /// Calls `deliver` for each event and then `cancel` for each cancellation, until nothing is left. Both
    /// may post further cancellations, but no events.
    template <class Deliver, class Cancel>
    void drain(Deliver deliver, Cancel cancel) {
        for (const Event& event : deliveries_) deliver(event);
        deliveries_.clear();
        while (!cancellations_.empty()) {
            const EventId id = cancellations_.back();
            cancellations_.drop_back();
            cancel(id);
        }
        LW_INVARIANT(deliveries_.empty(), "a cancellation sends no events");
    }

private:
    Tape<Event> deliveries_;
    Tape<EventId> cancellations_;
};

}  // namespace lazywarp::detail
