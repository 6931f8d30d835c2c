#pragma once

#include "core/calendar/lazy_calendar.hpp"
#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// Starts loading what an upcoming event will touch. In a large model each object is a cache miss.
inline void prefetch_upcoming(const LazyCalendar& calendar, const ObjectStore& objects) {
    constexpr std::ptrdiff_t events_ahead = 8;
    const Event* event = calendar.peek(events_ahead);
    if (event == nullptr) return;
    const std::byte* slot = objects.find(event->target).slot;
    __builtin_prefetch(slot, 1);
    __builtin_prefetch(slot + sizeof(ObjectHeader) - 1, 1);
    if (event->spilled()) __builtin_prefetch(event->spill.data);
}

}  // namespace lazywarp::detail
