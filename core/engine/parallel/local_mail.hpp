#pragma once

#include <lazywarp/detail/event.hpp>

#include "comm/invariant.hpp"

namespace lazywarp::detail {

/// What a rank's objects send to each other and cancel waits here, so that no rollback starts inside an event
/// or inside another rollback.
class LocalMail {
public:
    void post(const Event& event) { deliveries_.push_back(event); }
    void post_cancellation(const EventId& id) { cancellations_.push_back(id); }
    bool empty() const { return deliveries_.empty() && cancellations_.empty(); }
    std::span<const Event> deliveries() const { return deliveries_; }

    /// Both functions may post further cancellations, but no events.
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
