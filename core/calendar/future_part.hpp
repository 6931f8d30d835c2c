#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>

#include "core/calendar/event_set.hpp"
#include "core/calendar/ladder_queue.hpp"

namespace lazywarp::detail {

/// The priority queue of a `LazyCalendar`: the `LadderQueue`, or another `EventSet` that the options choose.
/// The ladder is called directly, so the default pays for no virtual call.
class FuturePart {
public:
    FuturePart(CalendarKind calendar, QueueKind queue);

    std::size_t size() const { return other_ ? other_->size() : ladder_.size(); }
    bool is_ladder() const { return !other_; }
    /// The ladder stays empty unless `is_ladder`.
    LadderQueue& ladder() { return ladder_; }
    [[gnu::always_inline]] void push(const Event& event) {
        if (other_) [[unlikely]] {
            other_->push(event);
            return;
        }
        ladder_.push(event);
    }
    /// The earliest event, or `no_event`.
    [[gnu::always_inline]] const Event& top() {
        if (!other_) [[likely]] {
            return ladder_.top();
        }
        return other_->size() > 0 ? other_->top() : no_event;
    }
    void pop() {
        if (other_) [[unlikely]] {
            other_->pop();
            return;
        }
        ladder_.pop();
    }
    /// See `EventSet::remove`. The ladder cannot remove an event.
    std::optional<Event> remove(const EventId& id) {
        if (!other_) return std::nullopt;
        return other_->remove(id);
    }
    void for_each(const std::function<void(const Event&)>& visit);
    void erase_if(const std::function<bool(const Event&)>& doomed);

private:
    /// Null if the ladder is in use.
    std::unique_ptr<EventSet> other_;
    LadderQueue ladder_;
};

}  // namespace lazywarp::detail
