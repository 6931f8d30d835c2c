#pragma once

#include "core/calendar/lazy_calendar.hpp"
#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// Starts loading what an upcoming event will touch. In a large model each object is a cache miss.
///
/// It works in bursts, as a processor looks up the pages of a burst side by side, but waits for each single
/// one. A core has room for only about two dozen misses, and may drop requests beyond those.
///
/// Unless it is inlined early, GCC takes it for a function without effect, and drops the call.
template <class More = void (*)(const ObjectRef&, ObjectId)>
[[gnu::always_inline]] inline void prefetch_upcoming(
    LazyCalendar& calendar, const ObjectStore& objects, More more = [](const ObjectRef&, ObjectId) {}) {
    constexpr std::ptrdiff_t events_ahead = 8;
    constexpr std::size_t lines_in_burst = 24;
    constexpr std::size_t cache_line = 64;
    constexpr std::size_t most_bytes = 4 * cache_line;
    const std::span<const Event> events = calendar.upcoming(events_ahead);
    if (events.empty()) return;
    std::size_t count = 0;
    for (std::size_t lines = 0; count < events.size() && lines < lines_in_burst; ++count, ++lines) {
        const Event& event = events[count];
        if (event.spilled()) {
            __builtin_prefetch(event.spill.data);
            __builtin_prefetch(event.spill.data + event.spill.size - 1);
            lines += 2;
        }
        if (objects.is_small_mix()) continue;
        const ObjectRef object = objects.find(event.target);
        __builtin_prefetch(object.slot, 1);
        if (object.layout->stride > sizeof(ObjectHeader)) {
            // One request for each line: repeats would only queue behind the first.
            const std::byte* end = object.slot + std::min(object.layout->stride, most_bytes);
            const std::byte* line = object.slot - reinterpret_cast<std::uintptr_t>(object.slot) % cache_line;
            for (; (line += cache_line) < end; ++lines) __builtin_prefetch(line, 1);
            more(object, event.target);
        }
    }
    calendar.announce(count);
}

}  // namespace lazywarp::detail
