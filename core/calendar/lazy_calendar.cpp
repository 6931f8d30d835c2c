#include "core/calendar/lazy_calendar.hpp"

namespace lazywarp::detail {
namespace {

/// A purge searches all events, so it waits until the marks are half as many, and this many more. The margin
/// spares a small calendar frequent searches.
constexpr std::size_t marks_before_any_purge = 1024;

bool ends_with_event(const Tape<Event>& events, const EventId& id) {
    return !events.empty() && id == events.back();
}

}  // namespace

void LazyCalendar::flush_potential() {
    for (const Event& event : potential_) future_.push(event);
    potential_.clear();
    earliest_potential_ = no_event.time;
}

/// Sorts the group and merges it into the immediate future.
void LazyCalendar::flush_group() {
    sorter_.sort(group_);
    // The merge starts at the top of the stack, so only the events that are earlier than a grouped one move.
    std::size_t unmoved = immediate_.size();
    immediate_.extend(group_.size());
    std::size_t to = immediate_.size();
    for (const Event& event : group_) {
        while (unmoved > 0 && immediate_[unmoved - 1] < event) {
            --unmoved;
            --to;
            immediate_[to] = immediate_[unmoved];
        }
        --to;
        immediate_[to] = event;
    }
    group_.clear();
    earliest_grouped_ = no_event;
}

/// The earliest mark is no later than `next`, the earliest event. So it names that event, or one yet to
/// arrive.
inline void LazyCalendar::apply_earliest_mark(const Event& next) {
    if (marks_.front() == next) {
        payloads_.release(next);
        pop();
    } else {
        overtaking_.insert(marks_.front());
    }
    std::pop_heap(marks_.begin(), marks_.end(), latest_first);
    marks_.pop_back();
}

/// The slow path of `top`: deals with whatever may come before the earliest sorted event, or may cancel it.
const Event& LazyCalendar::settle() {
    for (;;) {
        const Event& next = earliest_sorted();
        if (earliest_grouped_ < next) {
            flush_group();
        } else if (earliest_potential_ <= next.time && earliest_potential_ < no_event.time) {
            flush_potential();
        } else if (!marks_.empty() && !(next < marks_.front())) {
            apply_earliest_mark(next);
        } else {
            settled_until_ = std::min(earliest_potential_, earliest_grouped_.time);
            if (!marks_.empty()) settled_until_ = std::min(settled_until_, marks_.front().time);
            return next;
        }
    }
}

/// Whether a mark, or an event outside the future part and the potential list, may be earlier than `end`.
inline bool LazyCalendar::has_more_than_buckets_before(Time end) const {
    return !group_.empty() || (!immediate_.empty() && immediate_.back().time < end) ||
           (!marks_.empty() && marks_.front().time < end);
}

void LazyCalendar::take_before(Time end, std::vector<EventBag>& bags) {
    flush_potential();
    // Events are taken one by one until the ladder has all that are left, and none of those is cancelled.
    EventBag& sorted = bags.emplace_back();
    while (has_more_than_buckets_before(end) && top().time < end) {
        pool().add(sorted, top());
        pop();
    }
    future_.ladder().take_before(end, bags);
}

inline void LazyCalendar::drop_last(Tape<Event>& events) {
    payloads_.release(events.back());
    events.drop_back();
}

inline void LazyCalendar::add_mark(const EventId& id) {
    marks_.push_back(id);
    std::push_heap(marks_.begin(), marks_.end(), latest_first);
    settled_until_ = std::min(settled_until_, id.time);
    // Cancelled events in the far future would otherwise pile up.
    if (marks_.size() > marks_before_any_purge + stored() / 2) purge();
}

// A rollback cancels children in the reverse order of their sending, so they are often last in their list.
void LazyCalendar::cancel(const EventId& id) {
    if (ends_with_event(potential_, id)) {
        drop_last(potential_);
    } else if (ends_with_event(group_, id)) {
        drop_last(group_);
    } else if (ends_with_event(immediate_, id)) {
        drop_last(immediate_);
    } else if (const std::optional<Event> removed = future_.remove(id)) {
        payloads_.release(*removed);
    } else {
        add_mark(id);
    }
}

void LazyCalendar::erase_if(const std::function<bool(const Event&)>& doomed) {
    const auto free_if_doomed = [&](const Event& event) {
        if (!doomed(event)) return false;
        payloads_.release(event);
        return true;
    };
    for (Tape<Event>* events : {&potential_, &group_, &immediate_}) {
        const Event* kept_end = std::remove_if(events->begin(), events->end(), free_if_doomed);
        events->drop_back(static_cast<std::size_t>(events->end() - kept_end));
    }
    future_.erase_if(free_if_doomed);
}

void LazyCalendar::purge_retracted(const Clock& committed, bool is_urgent) {
    if (!retractions_.is_due(stored(), is_urgent)) return;
    purge();
    retractions_.sweep(committed, [&](const auto& doomed) { erase_if(doomed); });
}

void LazyCalendar::for_each(const std::function<void(const Event&)>& visit) {
    purge();
    for (const Tape<Event>* events : {&potential_, &group_, &immediate_}) {
        for (const Event& event : *events) visit(event);
    }
    future_.for_each(visit);
}

void LazyCalendar::purge() {
    if (marks_.empty()) return;
    std::sort(marks_.begin(), marks_.end());
    std::vector<bool> matched(marks_.size());
    erase_if([&](const Event& event) {
        const auto mark = std::lower_bound(marks_.begin(), marks_.end(), event);
        if (mark == marks_.end() || *mark != event) return false;
        matched[static_cast<std::size_t>(mark - marks_.begin())] = true;
        return true;
    });
    for (std::size_t index = 0; index < marks_.size(); ++index) {
        if (!matched[index]) overtaking_.insert(marks_[index]);
    }
    marks_.clear();
}

}  // namespace lazywarp::detail
