#include "core/calendar/lazy_calendar.hpp"

namespace lazywarp::detail {

void LazyCalendar::flush_potential() {
    for (const Event& event : potential_) future_.push(event);
    potential_.clear();
    earliest_potential_ = no_event.time;
}

void LazyCalendar::flush_group() {
    sorter_.sort(group_);
    // Merges from the far end, so it moves only the immediate events that are earlier than a grouped one.
    std::size_t old = immediate_.size();
    immediate_.extend(group_.size());
    std::size_t to = immediate_.size();
    for (const Event& event : group_) {
        while (old > 0 && immediate_[old - 1] < event) immediate_[--to] = immediate_[--old];
        immediate_[--to] = event;
    }
    group_.clear();
    earliest_grouped_ = no_event;
}

const Event& LazyCalendar::settle() {
    for (;;) {
        const Event& next = earliest_sorted();
        if (earliest_grouped_ < next) {
            flush_group();
        } else if (earliest_potential_ <= next.time && earliest_potential_ < no_event.time) {
            flush_potential();
        } else if (!marks_.empty() && !(next < marks_.front())) {
            if (marks_.front() == next) {
                payloads_.release(next);
                pop();
            } else {
                overtaking_.insert(marks_.front());
            }
            std::pop_heap(marks_.begin(), marks_.end(), latest_first);
            marks_.pop_back();
        } else {
            attention_ = std::min(earliest_potential_, earliest_grouped_.time);
            if (!marks_.empty()) attention_ = std::min(attention_, marks_.front().time);
            return next;
        }
    }
}

void LazyCalendar::take_before(Time end, std::vector<EventBag>& bags) {
    flush_potential();
    // Only `top` knows of the marks, and of the events outside the future part.
    const auto needs_top = [&] {
        return !group_.empty() || (!immediate_.empty() && immediate_.back().time < end) ||
               (!marks_.empty() && marks_.front().time < end);
    };
    EventBag& sorted = bags.emplace_back();
    for (; needs_top() && top().time < end; pop()) pool().add(sorted, top());
    future_.ladder().take_before(end, bags);
}

bool LazyCalendar::drop_if_last(Tape<Event>& events, const EventId& id) {
    if (events.empty() || id != events.back()) return false;
    payloads_.release(events.back());
    events.drop_back();
    return true;
}

void LazyCalendar::cancel(const EventId& id) {
    if (drop_if_last(potential_, id) || drop_if_last(group_, id) || drop_if_last(immediate_, id)) return;
    if (const auto removed = future_.remove(id)) return payloads_.release(*removed);
    marks_.push_back(id);
    std::push_heap(marks_.begin(), marks_.end(), latest_first);
    attention_ = std::min(attention_, id.time);
    // Cancelled events in the far future would otherwise pile up.
    if (marks_.size() > 1024 + stored() / 2) purge();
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
    for (const Tape<Event>* events : {&potential_, &group_, &immediate_})
        std::for_each(events->begin(), events->end(), std::cref(visit));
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
