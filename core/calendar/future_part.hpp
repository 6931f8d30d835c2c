#pragma once

#include "core/calendar/event_set.hpp"
#include "core/calendar/ladder_queue.hpp"

namespace lazywarp::detail {

/// The event set that the options choose. The default one is called directly, so it pays for no virtual call.
class FuturePart {
public:
    FuturePart(CalendarKind calendar, QueueKind queue);

    std::size_t size() const { return other_ ? other_->size() : ladder_.size(); }
    bool is_ladder() const { return !other_; }
    /// It is empty unless `is_ladder`.
    LadderQueue& ladder() { return ladder_; }
    [[gnu::always_inline]] void push(const Event& event) {
        if (other_) [[unlikely]] {
            return other_->push(event);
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
            return other_->pop();
        }
        ladder_.pop();
    }
    std::optional<Event> remove(const EventId& id) { return other_ ? other_->remove(id) : std::nullopt; }
    void for_each(const std::function<void(const Event&)>& visit);
    void erase_if(const std::function<bool(const Event&)>& doomed);

private:
    std::unique_ptr<EventSet> other_;
    LadderQueue ladder_;
};

}  // namespace lazywarp::detail
