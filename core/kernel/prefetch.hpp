#pragma once

#include "core/calendar/event_window.hpp"
#include "core/state/object_store.hpp"

namespace lazywarp::detail {

inline constexpr std::ptrdiff_t events_to_prefetch_ahead = 8;

/// Starts loading an event's payload, if that lies elsewhere. Returns about how many cache lines it asks for.
///
/// Unless these functions are inlined early, GCC takes them for functions without effect, and drops the
/// calls.
[[gnu::always_inline]] inline std::size_t prefetch_payload(const Event& event) {
    if (!event.spilled()) return 0;
    __builtin_prefetch(event.spill.data);
    __builtin_prefetch(event.spill.data + event.spill.size - 1);
    return 2;
}

/// The same for the start of an object.
[[gnu::always_inline]] inline std::size_t prefetch_object(const ObjectRef& object) {
    constexpr std::size_t cache_line = 64;
    constexpr std::size_t most_bytes = 4 * cache_line;
    const std::size_t stride = object.layout->stride;
    __builtin_prefetch(object.slot, 1);
    if (stride == sizeof(ObjectHeader)) return 1;
    // Whether a small object reaches into a second line cannot be predicted, so it is cheaper not to ask.
    if (stride <= cache_line) {
        __builtin_prefetch(object.slot + stride - 1, 1);
        return 2;
    }
    // One request for each line: repeats would only queue behind the first.
    const std::byte* end = object.slot + std::min(stride, most_bytes);
    const std::byte* first_line = object.slot - reinterpret_cast<std::uintptr_t>(object.slot) % cache_line;
    std::size_t lines = 1;
    for (const std::byte* line = first_line + cache_line; line < end; line += cache_line) {
        __builtin_prefetch(line, 1);
        ++lines;
    }
    return lines;
}

/// Starts loading what the calendar's upcoming events will touch, and calls `more(object, id)` for each. In a
/// large model each object is a cache miss.
///
/// It works in bursts, as a processor looks up the pages of a burst side by side, but waits for each single
/// one. A core has room for only about two dozen misses, and may drop requests beyond those.
template <class More = void (*)(const ObjectRef&, ObjectId)>
[[gnu::always_inline]] inline void prefetch_upcoming(
    LazyCalendar& calendar, const ObjectStore& objects, More more = [](const ObjectRef&, ObjectId) {}) {
    constexpr std::size_t lines_in_burst = 24;
    const std::span<const Event> events = calendar.upcoming(events_to_prefetch_ahead);
    if (events.empty()) return;
    std::size_t count = 0;
    for (std::size_t lines = 0; count < events.size() && lines < lines_in_burst; ++count) {
        const Event& event = events[count];
        lines += prefetch_payload(event);
        if (objects.is_small_mix()) {
            ++lines;
            continue;
        }
        const ObjectRef object = objects.find(event.target);
        lines += prefetch_object(object);
        more(object, event.target);
    }
    calendar.announce(count);
}

/// Starts loading what an upcoming event of a window will touch. It is called for each event.
[[gnu::always_inline]] inline void prefetch_in(const EventWindow& window, const ObjectStore& objects) {
    const Event* upcoming = window.ahead(events_to_prefetch_ahead);
    if (upcoming == nullptr) return;
    prefetch_payload(*upcoming);
    if (!objects.is_small_mix()) prefetch_object(objects.find(upcoming->target));
}

}  // namespace lazywarp::detail
