#pragma once

#include "core/calendar/event_bag.hpp"

namespace lazywarp::detail {

/// The range of some events' times.
struct TimeSpan {
    /// Keeps a reciprocal finite. Times closer than this are not told apart by arithmetic.
    static constexpr double least_spread = 1e-290;

    Time earliest = no_event.time;
    Time latest = 0;

    bool is_wide() const { return latest - earliest > least_spread; }
};

/// Sorts events by counting, on the first part of their keys that differs: the time, then the depth, the
/// sender and the count. With twice as many slots as events, little is left for comparisons to do, also where
/// a clock puts thousands of events at one time.
class EventSorter {
public:
    /// Moves the events of `bag`, whose times have this span, to `to`, in order.
    void sort(BagPool& pool, const EventBag& bag, TimeSpan span, Event* to);
    void sort(std::span<Event> events) { sort(events, 0); }
    /// The same, and faster where few events are far from their places.
    void sort_nearly_sorted(std::span<Event> events);

private:
    template <class Source>
    void sort_ties(const Source& source, Event* to, int level);
    template <class Source, class SlotOf>
    void distribute(const Source& source, std::size_t slots, SlotOf slot_of, Event* to, int level);
    void sort(std::span<Event> events, int level);

    Tape<std::uint32_t> slot_starts_;  // a stack, with a part for each level of recursion
    Tape<Event> scratch_;
};

}  // namespace lazywarp::detail
