#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/calendar/event_bag.hpp"
#include "core/calendar/event_sorter.hpp"
#include "core/calendar/lazy_calendar.hpp"

namespace lazywarp::detail {

/// The events of a window of virtual time that is so short that no group of objects can affect another in it.
/// The `ForwardRunner` takes them group by group, and in the order of their keys within each group. So a
/// group's state is loaded into the cache once for all of its events.
class EventWindow {
public:
    /// Takes the events before `end` out of the calendar. `group_of(object)` is a number below `groups`.
    template <class GroupOf>
    void open(LazyCalendar& calendar, Time end, std::uint32_t groups, GroupOf group_of);
    /// Puts back the events that have not been taken.
    void close(LazyCalendar& calendar);

    bool empty() const { return cursor_ == events_.end() && added_.empty(); }
    std::size_t size() const { return static_cast<std::size_t>(events_.end() - cursor_) + added_.size(); }
    Time end() const { return end_; }

    /// Removes the next event. The reference lasts until the next call.
    [[gnu::always_inline]] const Event& take() {
        if (added_.empty()) [[likely]] {
            return take_sorted();
        }
        return take_earlier_of_both();
    }
    /// Adds a child of the event that was taken last. It must be due before the end, and so is for the same
    /// group.
    void add(const Event& child);

    /// The event that is this many places after the next one, or null. It serves prefetching.
    const Event* ahead(std::ptrdiff_t distance) const {
        return events_.end() - cursor_ > distance ? cursor_ + distance : nullptr;
    }

private:
    [[gnu::always_inline]] const Event& take_sorted() {
        const Event& event = *cursor_;
        ++cursor_;
        return event;
    }
    template <class GroupOf>
    void count_groups(std::uint32_t groups, GroupOf group_of);
    void distribute(BagPool& pool);
    void sort_groups();
    const Event& take_earlier_of_both();

    Time end_ = 0;
    /// The events that came from the calendar, by group. Those before `cursor_` have been taken.
    Tape<Event> events_;
    const Event* cursor_ = nullptr;
    /// Where each group starts among the events, and then where the last one ends.
    std::vector<std::uint32_t> starts_;

    /// A heap of the events that the running group has sent itself.
    std::vector<Event> added_;
    /// The last event that was taken from that heap, so that `take` can return a reference.
    Event taken_{};
    /// The group after the running one, as of the last `add`.
    std::size_t next_group_ = 0;

    // Only `open` uses the rest. They are members so that their memory is reused.
    std::vector<EventBag> bags_;
    /// The group of each event in `bags_`, in the order in which those are read.
    Tape<std::uint32_t> group_numbers_;
    EventSorter sorter_;
};

template <class GroupOf>
void EventWindow::open(LazyCalendar& calendar, Time end, std::uint32_t groups, GroupOf group_of) {
    end_ = end;
    bags_.clear();
    calendar.take_before(end, bags_);
    // A bag is read from its newest event on, and a group fills from its end. So the latest bag goes first,
    // and each group comes out nearly sorted.
    std::reverse(bags_.begin(), bags_.end());
    count_groups(groups, group_of);
    distribute(calendar.pool());
    sort_groups();
}

/// Fills `group_numbers_` in, and leaves the size of each group in `starts_`.
template <class GroupOf>
[[gnu::always_inline]] inline void EventWindow::count_groups(std::uint32_t groups, GroupOf group_of) {
    starts_.assign(groups + 1, 0);
    group_numbers_.clear();
    for (const EventBag& bag : bags_) {
        std::uint32_t* number = group_numbers_.extend(bag.size());
        bag.for_each<ChunkPrefetch::on>([&](const Event& event) {
            const std::uint32_t group = group_of(event.target);
            *number = group;
            ++number;
            ++starts_[group];
        });
    }
}

}  // namespace lazywarp::detail
