#pragma once

#include <set>

#include "core/calendar/future_part.hpp"
#include "core/calendar/retraction_sweep.hpp"
#include "core/memory/payload_pool.hpp"

namespace lazywarp::detail {

/// The unprocessed part of the lazy hybrid calendar (Pasquini and Rego 1998, 4.3). An event lies in
///  - the potential list, unsorted, until its time comes near. A rollback just drops it off the end;
///  - the group of zero-delay events, which never enter the future part (section 5);
///  - the immediate future, where rolled-back events stay in order (Rönngren et al. 1993, 2.2); or
///  - the future part.
///
/// Events move, so a cancellation does not look for its event. It leaves a mark, and marks are kept in the
/// order of events: an event is invalid if the earliest mark names it when it comes up.
class LazyCalendar {
public:
    /// The other kinds of calendar put every event straight into the future part.
    explicit LazyCalendar(PayloadPool& payloads, CalendarKind kind = {}, QueueKind queue = {})
        : payloads_(payloads),
          future_(kind, queue),
          most_potential_(kind == CalendarKind::lazy_hybrid ? 128 : 1) {}

    /// It may be earlier than those that have been taken.
    [[gnu::always_inline]] void insert(const Event& event) { future_.push(event); }

    /// A child that no rollback will take back. In a large future part each push waits for the cache, and the
    /// potential list lets many wait at once.
    [[gnu::always_inline]] void insert_child(const Event& event) {
        constexpr std::size_t beyond_the_cache = 1U << 18;
        if (future_.ladder().size() >= beyond_the_cache) return schedule(event);
        insert(event);
    }

    /// A child of the event just processed.
    [[gnu::always_inline]] void schedule(const Event& event) {
        potential_.push_back(event);
        earliest_potential_ = std::min(earliest_potential_, event.time);
        attention_ = std::min(attention_, event.time);
        if (potential_.size_bytes() == most_potential_ * sizeof event) flush_potential();
    }

    /// A child with the same time as its parent.
    void group(const Event& event) {
        if (!is_lazy()) return insert(event);
        // Most groups have one event, which needs no sorting.
        if (group_.empty() && (immediate_.empty() || event < immediate_.back())) return put_back(event);
        group_.push_back(event);
        earliest_grouped_ = std::min<EventId>(earliest_grouped_, event);
        attention_ = std::min(attention_, event.time);
    }

    /// A rolled-back event, or another that is earlier than all of the immediate future.
    void put_back(const Event& event) {
        if (!is_lazy()) return insert(event);
        immediate_.push_back(event);
    }

    /// Cancels an event that is unprocessed, or yet to arrive.
    void cancel(const EventId& id);

    /// Whether the cancellation of this arriving event has overtaken it. If so, both are now gone.
    bool annihilate_on_arrival(const Event& event) {
        if (overtaking_.empty() || overtaking_.erase(event) == 0) return false;
        payloads_.release(event);
        return true;
    }

    /// The earliest valid event, or `no_event`. The reference lasts until the calendar changes.
    [[gnu::always_inline]] const Event& top() {
        const Event& next = earliest_sorted();
        return next.time < attention_ ? next : settle();
    }

    /// Removes the event that `top` has just returned.
    void pop() {
        if (top_is_immediate_) return immediate_.drop_back();
        future_.pop();
    }

    std::span<const Event> upcoming(std::ptrdiff_t distance) { return future_.ladder().upcoming(distance); }
    void announce(std::size_t count) { future_.ladder().announce(count); }

    /// Whether the future part has buckets, which `take_before` needs.
    bool has_buckets() const { return future_.is_ladder(); }
    /// Removes the valid events before `end`, and appends them to `bags` roughly in order.
    void take_before(Time end, std::vector<EventBag>& bags);
    /// It owns those bags.
    BagPool& pool() { return future_.ladder().pool(); }

    /// Frees all cancelled events now.
    void purge();

    /// For each event that joins the calendar, so that it knows of retractions.
    void note_arrival(const Event& event) { retractions_.note(event); }
    /// Frees the retractions that were made before `committed`, with their victims: if `is_urgent`, or else
    /// if there are many.
    void purge_retracted(const Clock& committed, bool is_urgent);

    /// Visits the valid events, in no order.
    void for_each(const std::function<void(const Event&)>& visit);

    /// Memory for events and marks, without spilled payloads.
    std::size_t bytes() const {
        return future_.size() * sizeof(Event) + potential_.size_bytes() + group_.size_bytes() +
               immediate_.size_bytes() + (marks_.size() + overtaking_.size()) * sizeof(EventId);
    }

private:
    bool is_lazy() const { return most_potential_ > 1; }
    [[gnu::always_inline]] const Event& earliest_sorted() {
        const Event& future = future_.top();
        top_is_immediate_ = !immediate_.empty() && immediate_.back() < future;
        return top_is_immediate_ ? immediate_.back() : future;
    }
    const Event& settle();
    void flush_potential();
    void flush_group();

    void erase_if(const std::function<bool(const Event&)>& doomed);
    bool drop_if_last(Tape<Event>& events, const EventId& id);
    std::size_t stored() const {
        return future_.size() + potential_.size() + group_.size() + immediate_.size();
    }

    PayloadPool& payloads_;
    FuturePart future_;
    std::size_t most_potential_;  // it is also flushed before it outgrows the first-level cache
    Tape<Event> potential_;
    Tape<Event> group_;
    Tape<Event> immediate_;         // latest first
    std::vector<EventId> marks_;    // a heap
    std::set<EventId> overtaking_;  // marks that came up before their events arrived

    // Lower bounds. Before `attention_` only the future part and the immediate future matter.
    Time earliest_potential_ = no_event.time;
    EventId earliest_grouped_ = no_event;
    Time attention_ = no_event.time;
    bool top_is_immediate_ = false;
    RetractionSweep retractions_;
    EventSorter sorter_;
};

}  // namespace lazywarp::detail
