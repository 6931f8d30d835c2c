#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/calendar/event_bag.hpp"

namespace lazywarp::detail {

/// The range of some events' times.
struct TimeSpan {
    /// Dividing a count by a difference of times stays finite if the difference is more than this.
    static constexpr double least_spread = 1e-290;

    Time earliest = no_event.time;
    Time latest = 0;

    void include(Time time) {
        earliest = std::min(earliest, time);
        latest = std::max(latest, time);
    }
    /// Whether the range can be divided into slots or buckets by arithmetic.
    bool is_wide() const { return latest - earliest > least_spread; }
    bool is_one_time() const { return earliest == latest; }
};

/// Sorts the buckets of the `LadderQueue`, and other lists of events, in about linear time.
///
/// It is a counting sort on the first part of the keys that differs: the time, then the depth and the sender,
/// then the count. That part's range is divided into more slots than there are events, so most events have a
/// slot to themselves, and an insertion sort finishes the work. A crowded slot is sorted again in the same
/// way. So it stays fast where a clocked model puts thousands of events at one time.
class EventSorter {
public:
    /// Moves the events of `bag`, whose times have this span, to `to`, in order.
    void sort(BagPool& pool, const EventBag& bag, TimeSpan span, Event* to);
    void sort(std::span<Event> events) { sort(events, 0); }
    /// Sorts too, and is faster where few events are far from their places.
    void sort_nearly_sorted(std::span<Event> events);

private:
    // `level` is the number of distributions that these events have been through.
    void sort(std::span<Event> events, int level);
    template <class Source>
    void sort_by_time(const Source& source, TimeSpan span, Event* to, int level);
    template <class Source>
    void sort_ties(const Source& source, Event* to, int level);
    template <class Source, class NumberOf>
    bool try_sort_by(const Source& source, NumberOf number_of, Event* to, int level);
    template <class Source, class SlotOf>
    void distribute(const Source& source, std::size_t slots, SlotOf slot_of, Event* to, int level);

    /// Where each slot starts in the output. It is a stack, with a part for each level of recursion.
    Tape<std::uint32_t> slot_starts_;
    /// A copy of the events that are being sorted in place.
    Tape<Event> scratch_;
};

}  // namespace lazywarp::detail
