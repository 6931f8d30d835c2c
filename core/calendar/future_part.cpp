#include "core/calendar/future_part.hpp"

namespace lazywarp::detail {
namespace {

/// Returns null for the ladder.
std::unique_ptr<EventSet> make_event_set(CalendarKind calendar, QueueKind queue) {
    if (calendar == CalendarKind::list) return make_linked_list();
    switch (queue) {
    case QueueKind::automatic:
        break;
    case QueueKind::binary_heap:
        return make_binary_heap();
    case QueueKind::skew_heap:
        return make_skew_heap();
    case QueueKind::improved_skew_heap:
        return make_improved_skew_heap();
    case QueueKind::splay_tree:
        return make_splay_tree();
    case QueueKind::calendar_queue:
        return make_calendar_queue();
    case QueueKind::lazy_queue:
        return make_lazy_queue();
    case QueueKind::speedes:
        return make_speedes_queue();
    }
    return nullptr;
}

}  // namespace

FuturePart::FuturePart(CalendarKind calendar, QueueKind queue) : other_(make_event_set(calendar, queue)) {}

void FuturePart::for_each(const std::function<void(const Event&)>& visit) {
    if (is_ladder()) {
        ladder_.for_each(visit);
        return;
    }
    erase_if([&](const Event& event) {
        visit(event);
        return false;
    });
}

void FuturePart::erase_if(const std::function<bool(const Event&)>& doomed) {
    if (is_ladder()) {
        ladder_.erase_if(doomed);
        return;
    }
    // An event set shows only its top, so it is emptied and filled again.
    Tape<Event> kept;
    while (other_->size() > 0) {
        const Event& event = other_->top();
        if (!doomed(event)) kept.push_back(event);
        other_->pop();
    }
    for (const Event& event : kept) other_->push(event);
}

}  // namespace lazywarp::detail
