#pragma once

#include "core/calendar/lazy_calendar.hpp"

namespace lazywarp::detail {

/// The events of a stretch of time in which no group of objects can affect another. It gives them out group
/// by group, and in the order of their keys within each, so a group's state is loaded into the cache once.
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
            return *cursor_++;
        }
        return take_earlier_of_both();
    }
    /// A child of the event that was taken last. As it is due before the end, it is for the same group.
    void add(const Event& child);

    /// For prefetching: the event that is this far ahead, or null.
    const Event* ahead(std::ptrdiff_t distance) const {
        return events_.end() - cursor_ > distance ? cursor_ + distance : nullptr;
    }

private:
    void distribute(BagPool& pool);
    void sort_groups();
    const Event& take_earlier_of_both();

    Time end_ = 0;
    Tape<Event> events_;
    const Event* cursor_ = nullptr;
    /// Where each group starts among the events, and then where the last one ends.
    std::vector<std::uint32_t> starts_;

    /// A heap of what the running group has sent itself, and the one of those that was taken last.
    std::vector<Event> added_;
    Event taken_{};
    /// The group after the running one, as of the last `add`.
    std::size_t next_group_ = 0;

    // Only for `open`.
    std::vector<EventBag> bags_;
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
    starts_.assign(groups + 1, 0);
    group_numbers_.clear();
    for (const EventBag& bag : bags_) {
        std::uint32_t* number = group_numbers_.extend(bag.size());
        bag.for_each<true>([&](const Event& event) {
            const std::uint32_t group = group_of(event.target);
            *number++ = group;
            ++starts_[group];
        });
    }
    distribute(calendar.pool());
    sort_groups();
}

}  // namespace lazywarp::detail
