#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/calendar/event_bag.hpp"
#include "core/calendar/event_order.hpp"
#include "core/numbers/mix.hpp"

namespace lazywarp::detail {

/// The values of --calendar, in their order. A `hybrid` calendar has no potential list, group or immediate
/// future. A `list` has none either, and its future part is a linked list.
enum class CalendarKind : std::uint8_t { lazy_hybrid, hybrid, list };
/// The values of --queue, in the order of `queue_names`. `automatic` is the `LadderQueue`.
enum class QueueKind : std::uint8_t {
    automatic,
    binary_heap,
    skew_heap,
    improved_skew_heap,
    splay_tree,
    calendar_queue,
    lazy_queue,
    speedes
};

inline std::vector<std::string> queue_names() {
    return {"auto",       "binary-heap",    "skew-heap",  "improved-skew-heap",
            "splay-tree", "calendar-queue", "lazy-queue", "speedes"};
}

struct EventIdHash {
    std::size_t operator()(const EventId& id) const { return mix(std::uint64_t{id.sender} << 32 | id.stamp); }
};

/// A priority queue for the future part of a calendar: one of those that the papers compare, and that --queue
/// or --calendar chooses. A new event may be earlier than those that have been popped.
class EventSet {
public:
    virtual ~EventSet() = default;

    virtual std::size_t size() const = 0;
    virtual void push(const Event& event) = 0;
    /// The earliest event. The set must not be empty. The reference lasts until the set changes.
    virtual const Event& top() = 0;
    /// Removes the event that `top` has just returned.
    virtual void pop() = 0;
    /// Removes and returns an event, if the set can find it without a search. Otherwise the calendar marks
    /// it.
    virtual std::optional<Event> remove(const EventId& /*id*/) { return std::nullopt; }
};

std::unique_ptr<EventSet> make_binary_heap();
std::unique_ptr<EventSet> make_skew_heap();
std::unique_ptr<EventSet> make_improved_skew_heap();
std::unique_ptr<EventSet> make_splay_tree();
std::unique_ptr<EventSet> make_calendar_queue();
std::unique_ptr<EventSet> make_lazy_queue();
std::unique_ptr<EventSet> make_speedes_queue();
std::unique_ptr<EventSet> make_linked_list();

/// The number of the interval of this width that holds `time`. It never decreases as time grows.
inline std::int64_t interval_of(Time time, Time width) {
    // All later times share this interval, so that the number, and sums with it, cannot overflow.
    constexpr double last_interval = 0x1p62;
    return static_cast<std::int64_t>(std::min(time / width, last_interval));
}

}  // namespace lazywarp::detail
