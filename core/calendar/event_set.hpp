#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "core/calendar/event_bag.hpp"
#include "core/numbers/mix.hpp"

namespace lazywarp::detail {

// Each enumeration is in the order of its option's values.
enum class CalendarKind : std::uint8_t { lazy_hybrid, hybrid, list };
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

struct LatestFirst {
    bool operator()(const EventId& a, const EventId& b) const { return b < a; }
};
inline constexpr LatestFirst latest_first;

struct EventIdHash {
    std::size_t operator()(const EventId& id) const { return mix(std::uint64_t{id.sender} << 32 | id.stamp); }
};

/// A priority queue for the future part of a calendar. An event may be earlier than those already taken.
class EventSet {
public:
    virtual ~EventSet() = default;

    virtual std::size_t size() const = 0;
    virtual void push(const Event& event) = 0;
    /// Only if not empty. The reference lasts until the set changes.
    virtual const Event& top() = 0;
    /// Removes the event that `top` has just returned.
    virtual void pop() = 0;
    /// Direct removal, for a set that has it. Without a result, the calendar marks the event instead.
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
    return static_cast<std::int64_t>(std::min(time / width, 0x1p62));
}

}  // namespace lazywarp::detail
