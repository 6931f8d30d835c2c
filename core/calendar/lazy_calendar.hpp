#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <set>
#include <span>
#include <vector>

#include "core/calendar/event_sorter.hpp"
#include "core/calendar/future_part.hpp"
#include "core/calendar/retraction_sweep.hpp"
#include "core/memory/payload_pool.hpp"

namespace lazywarp::detail {

/// The unprocessed events of a logical process: the lazy hybrid calendar of Pasquini and Rego (1998, 4.3),
/// without its processed part. It puts off sorting an event, since a rollback may cancel it first. An event
/// lies in one of four places:
///  - The potential list has new children, unsorted, until the earliest of them is due or the list is full. A
///    rollback just drops them off its end.
///  - The group has children with no delay (section 5). They are sorted together, and go from there to the
///    immediate future, so they never enter the future part.
///  - The immediate future is a sorted stack, where rolled-back events stay in order
///    (Rönngren et al. 1993, 2.2).
///  - The future part is a priority queue of all the others.
///
/// Events move, so a cancellation does not search for its event. It leaves a mark, which is the event's id,
/// in a heap in the order of events. An event is dropped if the earliest mark names it when it comes to the
/// top.
///
/// The calendar frees the payloads of the events that it drops. Those of popped events pass to the caller.
class LazyCalendar {
public:
    /// The kinds of calendar other than `lazy_hybrid` put every event straight into the future part.
    explicit LazyCalendar(PayloadPool& payloads, CalendarKind kind = {}, QueueKind queue = {})
        : payloads_(payloads),
          future_(kind, queue),
          potential_limit_(kind == CalendarKind::lazy_hybrid ? lazy_potential_limit : 1) {}

    /// Adds an event to the future part. It may be earlier than those that have been popped.
    [[gnu::always_inline]] void insert(const Event& event) { future_.push(event); }

    /// Adds a child that no rollback will take back. It still goes by the potential list if the future part
    /// is large: each push then waits for a cache miss, and in a flush of the list those waits overlap.
    [[gnu::always_inline]] void insert_child(const Event& event) {
        if (future_.ladder().size() >= events_beyond_the_cache) {
            schedule(event);
            return;
        }
        insert(event);
    }

    /// Adds a child of the event just processed to the potential list.
    [[gnu::always_inline]] void schedule(const Event& event) {
        potential_.push_back(event);
        earliest_potential_ = std::min(earliest_potential_, event.time);
        settled_until_ = std::min(settled_until_, event.time);
        // Counting in bytes needs no division.
        if (potential_.size_bytes() == potential_limit_ * sizeof event) flush_potential();
    }

    /// Adds a child that has the same time as its parent.
    void group(const Event& event) {
        if (!is_lazy()) {
            insert(event);
            return;
        }
        // Most groups have one event, which needs no sorting.
        if (group_.empty() && (immediate_.empty() || event < immediate_.back())) {
            put_back(event);
            return;
        }
        group_.push_back(event);
        earliest_grouped_ = std::min<EventId>(earliest_grouped_, event);
        settled_until_ = std::min(settled_until_, event.time);
    }

    /// Adds a rolled-back event, or another that is earlier than all of the immediate future.
    void put_back(const Event& event) {
        if (!is_lazy()) {
            insert(event);
            return;
        }
        immediate_.push_back(event);
    }

    /// Cancels an event that is unprocessed, or yet to arrive.
    void cancel(const EventId& id);

    /// Returns whether the cancellation of this arriving event has overtaken it. If so, both are now gone.
    bool annihilate_on_arrival(const Event& event) {
        if (overtaking_.empty()) return false;
        const std::size_t erased = overtaking_.erase(event);
        if (erased == 0) return false;
        payloads_.release(event);
        return true;
    }

    /// The earliest event that is not cancelled, or `no_event`. The reference lasts until the calendar
    /// changes.
    [[gnu::always_inline]] const Event& top() {
        const Event& next = earliest_sorted();
        if (next.time < settled_until_) return next;
        return settle();
    }

    /// Removes the event that `top` has just returned.
    void pop() {
        if (top_is_immediate_) {
            immediate_.drop_back();
            return;
        }
        future_.pop();
    }

    // These two serve prefetching, as in `LadderQueue`. With any other future part, nothing is upcoming.
    std::span<const Event> upcoming(std::ptrdiff_t distance) { return future_.ladder().upcoming(distance); }
    void note_prefetched(std::size_t count) { future_.ladder().note_prefetched(count); }

    /// Whether the future part has buckets, which `take_before` needs.
    bool has_buckets() const { return future_.is_ladder(); }
    /// Removes the events before `end`, and appends those that are not cancelled to `bags`, roughly in order.
    void take_before(Time end, std::vector<EventBag>& bags);
    /// The pool that owns those bags.
    BagPool& pool() { return future_.ladder().pool(); }

    /// Frees all cancelled events now, by a search of the whole calendar.
    void purge();

    /// Call this for each event that joins the calendar, so that it can count the retractions among them.
    void note_arrival(const Event& event) { retractions_.note(event); }
    /// Frees the retractions that were made no later than `committed`, with their victims. Unless
    /// `is_urgent`, it does so only if there are many.
    void purge_retracted(const Clock& committed, bool is_urgent);

    /// Visits the events that are not cancelled, in no order.
    void for_each(const std::function<void(const Event&)>& visit);

    /// The memory for events and marks, without payloads that lie outside their events.
    std::size_t bytes() const {
        return future_.size() * sizeof(Event) + potential_.size_bytes() + group_.size_bytes() +
               immediate_.size_bytes() + (marks_.size() + overtaking_.size()) * sizeof(EventId);
    }

private:
    /// The potential list is flushed at this length, before it outgrows the first-level cache.
    static constexpr std::size_t lazy_potential_limit = 128;
    /// So many events take 12 MiB, which is more than a core can expect to keep in its caches.
    static constexpr std::size_t events_beyond_the_cache = std::size_t{1} << 18;

    bool is_lazy() const { return potential_limit_ > 1; }
    /// The earlier of the tops of the future part and the immediate future. It notes which, for `pop`.
    [[gnu::always_inline]] const Event& earliest_sorted() {
        const Event& future = future_.top();
        top_is_immediate_ = !immediate_.empty() && immediate_.back() < future;
        return top_is_immediate_ ? immediate_.back() : future;
    }
    const Event& settle();
    void flush_potential();
    void flush_group();
    void apply_earliest_mark(const Event& next);
    bool has_more_than_buckets_before(Time end) const;

    void drop_last(Tape<Event>& events);
    void add_mark(const EventId& id);
    void erase_if(const std::function<bool(const Event&)>& doomed);
    /// The number of events, cancelled ones included.
    std::size_t stored() const {
        return future_.size() + potential_.size() + group_.size() + immediate_.size();
    }

    PayloadPool& payloads_;
    FuturePart future_;
    /// The length at which the potential list is flushed.
    std::size_t potential_limit_;
    Tape<Event> potential_;
    Tape<Event> group_;
    /// The earliest event is the last.
    Tape<Event> immediate_;
    /// A heap, with the earliest on top.
    std::vector<EventId> marks_;
    /// Marks whose turn came before their events had arrived.
    std::set<EventId> overtaking_;

    // These are lower bounds for the potential list and the group: a cancellation does not raise them.
    Time earliest_potential_ = no_event.time;
    EventId earliest_grouped_ = no_event;
    /// No potential event, grouped event or mark is earlier than this, so until then `top` can ignore them
    /// all.
    Time settled_until_ = no_event.time;
    bool top_is_immediate_ = false;
    RetractionSweep retractions_;
    EventSorter sorter_;
};

}  // namespace lazywarp::detail
