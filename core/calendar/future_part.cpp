#include "core/calendar/future_part.hpp"

namespace lazywarp::detail {

FuturePart::FuturePart(CalendarKind calendar, QueueKind queue) {
    constexpr std::array makers{make_binary_heap,  make_skew_heap,      make_improved_skew_heap,
                                make_splay_tree,   make_calendar_queue, make_lazy_queue,
                                make_speedes_queue};
    if (calendar == CalendarKind::list) {
        other_ = make_linked_list();
    } else if (queue != QueueKind::automatic) {
        other_ = makers.at(static_cast<std::size_t>(queue) - 1)();
    }
}

void FuturePart::for_each(const std::function<void(const Event&)>& visit) {
    if (!other_) return ladder_.for_each(visit);
    erase_if([&](const Event& event) {
        visit(event);
        return false;
    });
}

void FuturePart::erase_if(const std::function<bool(const Event&)>& doomed) {
    if (!other_) return ladder_.erase_if(doomed);
    Tape<Event> kept;
    for (; other_->size() > 0; other_->pop()) {
        if (const Event& event = other_->top(); !doomed(event)) kept.push_back(event);
    }
    for (const Event& event : kept) other_->push(event);
}

}  // namespace lazywarp::detail
