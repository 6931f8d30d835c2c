#include "core/calendar/event_window.hpp"

#include <numeric>

#include "core/calendar/event_order.hpp"

namespace lazywarp::detail {

/// Moves the events from the bags to their groups, as a counting sort does. Each entry of `starts_` goes from
/// its group's size to its end, and then down to its start as the group fills.
void EventWindow::distribute(BagPool& pool) {
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    events_.clear();
    Event* const events = events_.extend(group_numbers_.size());
    std::uint32_t* const starts = starts_.data();
    const std::uint32_t* number = group_numbers_.data();
    for (const EventBag& bag : bags_) {
        pool.consume<ChunkPrefetch::on>(bag, [&](const Event& event) {
            const std::uint32_t group = *number;
            ++number;
            const std::uint32_t place = --starts[group];
            events[place] = event;
        });
    }
    cursor_ = events;
    next_group_ = 0;
}

void EventWindow::sort_groups() {
    for (std::size_t group = 0; group + 1 < starts_.size(); ++group) {
        const std::uint32_t count = starts_[group + 1] - starts_[group];
        if (count > 1) sorter_.sort_nearly_sorted({events_.data() + starts_[group], count});
    }
}

void EventWindow::add(const Event& child) {
    // `take` does not track the groups, so the end of the running one is found only when it matters.
    while (events_.data() + starts_[next_group_] < cursor_) ++next_group_;
    added_.push_back(child);
    std::push_heap(added_.begin(), added_.end(), latest_first);
}

/// Takes the earlier of the running group's next sorted event and the earliest added one.
const Event& EventWindow::take_earlier_of_both() {
    const bool group_has_more = cursor_ < events_.data() + starts_[next_group_];
    if (group_has_more && *cursor_ < added_.front()) return take_sorted();
    taken_ = added_.front();
    std::pop_heap(added_.begin(), added_.end(), latest_first);
    added_.pop_back();
    return taken_;
}

void EventWindow::close(LazyCalendar& calendar) {
    while (!empty()) calendar.insert(take());
}

}  // namespace lazywarp::detail
