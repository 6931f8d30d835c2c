#pragma once

// In a large model, each event's object is a cache miss. The calendar knows which events come next, so the
// engines start loading their objects and payloads while earlier events run.
//
// All of these functions must be inlined early. Otherwise GCC takes them for functions without effect, and
// drops the calls.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <lazywarp/prefetch.hpp>
#include <span>

#include "core/calendar/event_window.hpp"
#include "core/calendar/lazy_calendar.hpp"
#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// How many events before its turn an event's memory is asked for. With too few, it has not arrived in time;
/// with too many, it may have left the cache again.
inline constexpr std::ptrdiff_t events_to_prefetch_ahead = 8;

/// Starts loading an event's payload, if that lies outside the event. Returns about how many cache lines it
/// has asked for.
[[gnu::always_inline]] inline std::size_t prefetch_payload(const Event& event) {
    if (!event.spilled()) return 0;
    __builtin_prefetch(event.spill.data);
    __builtin_prefetch(event.spill.data + event.spill.size - 1);
    return 2;
}

/// Starts loading the beginning of an object. Returns about how many cache lines it has asked for.
[[gnu::always_inline]] inline std::size_t prefetch_object(const ObjectRef& object) {
    constexpr int for_writing = 1;
    // Loading more of a large object would crowd out the requests for other objects.
    constexpr std::size_t most_bytes = 4 * bytes_in_a_cache_line;

    const std::size_t stride = object.layout->stride;
    __builtin_prefetch(object.slot, for_writing);
    if (stride == sizeof(ObjectHeader)) return 1;
    // Whether a small object reaches into a second cache line cannot be predicted, so it is cheaper to ask
    // for its last byte than to branch on that.
    if (stride <= bytes_in_a_cache_line) {
        __builtin_prefetch(object.slot + stride - 1, for_writing);
        return 2;
    }
    // Each cache line is asked for once, as a repeat would only queue behind the first request.
    const std::byte* end = object.slot + std::min(stride, most_bytes);
    const std::size_t misalignment = reinterpret_cast<std::uintptr_t>(object.slot) % bytes_in_a_cache_line;
    const std::byte* second_cache_line = object.slot - misalignment + bytes_in_a_cache_line;
    std::size_t cache_lines = 1;
    for (const std::byte* address = second_cache_line; address < end; address += bytes_in_a_cache_line) {
        __builtin_prefetch(address, for_writing);
        ++cache_lines;
    }
    return cache_lines;
}

/// Starts loading what the calendar's upcoming events will touch. It is called before each event, and calls
/// `prefetch_more(object, id)` for each object that it asks for.
///
/// Most calls do nothing, as it works in bursts: a processor looks up the pages of a burst side by side, but
/// waits for each single request's.
template <class PrefetchMore = void (*)(const ObjectRef&, ObjectId)>
[[gnu::always_inline]] inline void prefetch_upcoming(
    LazyCalendar& calendar, const ObjectStore& objects,
    PrefetchMore prefetch_more = [](const ObjectRef&, ObjectId) {}) {
    // A core has room for only about two dozen misses, and may drop requests beyond those.
    constexpr std::size_t cache_lines_in_a_burst = 24;

    const std::span<const Event> events = calendar.upcoming(events_to_prefetch_ahead);
    if (events.empty()) return;
    std::size_t count = 0;
    std::size_t cache_lines = 0;
    for (; count < events.size() && cache_lines < cache_lines_in_a_burst; ++count) {
        const Event& event = events[count];
        cache_lines += prefetch_payload(event);
        if (objects.is_small_mix()) {
            // The object is likely in the cache. It counts all the same, so that the burst stays short.
            ++cache_lines;
            continue;
        }
        const ObjectRef object = objects.find(event.target);
        cache_lines += prefetch_object(object);
        prefetch_more(object, event.target);
    }
    calendar.note_prefetched(count);
}

/// Starts loading what one upcoming event of a window will touch. It is called before each of its events.
[[gnu::always_inline]] inline void prefetch_in_window(const EventWindow& window, const ObjectStore& objects) {
    const Event* upcoming = window.ahead(events_to_prefetch_ahead);
    if (upcoming == nullptr) return;
    prefetch_payload(*upcoming);
    if (!objects.is_small_mix()) prefetch_object(objects.find(upcoming->target));
}

}  // namespace lazywarp::detail
