#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "core/calendar/event_bag.hpp"
#include "core/calendar/event_sorter.hpp"

namespace lazywarp::detail {

/// The default event set: time buckets that are sorted only when reached, in the manner of a ladder queue.
///
/// A rung divides time into unsorted buckets of equal width, of which the last takes everything later. The
/// earliest bucket is taken when its turn comes. If it is small, it is sorted and becomes the run, from which
/// events are popped. Otherwise it is spread over a new, finer rung. Bucket widths come from the median of
/// the events at hand, so outliers and clusters cost an extra rung at most.
///
/// An event for a time whose bucket has been taken on every rung is near. It joins the run, or the heap of
/// late events beside it. It may even be earlier than events that have been popped, as after a rollback. All
/// near events are earlier than any in a bucket.
class LadderQueue {
public:
    LadderQueue();
    LadderQueue(const LadderQueue&) = delete;
    LadderQueue& operator=(const LadderQueue&) = delete;

    std::size_t size() const { return size_; }

    [[gnu::always_inline]] void push(const Event& event) {
        ++size_;
        for (Rung& rung : rungs_) {
            const std::size_t bucket = rung.bucket_of(event.time);
            if (bucket >= rung.next) [[likely]] {
                pool_.add(rung.buckets[bucket], event);
                return;
            }
        }
        push_near(event);
    }

    /// The earliest event, or `no_event`. The reference lasts until the queue changes.
    const Event& top() {
        if (cursor_ == settled_end_) [[unlikely]] {
            return settle();
        }
        return *cursor_;
    }

    /// Removes the event that `top` has just returned.
    void pop() {
        ++cursor_;
        --size_;
    }

    /// The events of the run whose objects have not been prefetched. It is empty until the first of them is
    /// within `distance` of the top, so that prefetching happens in bursts.
    std::span<const Event> upcoming(std::ptrdiff_t distance) const {
        if (prefetched_end_ - cursor_ >= distance) return {};
        return {prefetched_end_, run_end_};
    }
    /// Notes that the first `count` of the `upcoming` events have been prefetched.
    void note_prefetched(std::size_t count) { prefetched_end_ += count; }

    /// Removes the events before `end`, mostly without sorting them, and appends their bags to `bags`,
    /// earliest first.
    void take_before(Time end, std::vector<EventBag>& bags);
    /// The pool that owns those bags.
    BagPool& pool() { return pool_; }

    /// Visits every event, in no order.
    void for_each(const std::function<void(const Event&)>& visit) const;
    /// Shows `doomed` every event, in no order, and removes those for which it returns true.
    void erase_if(const std::function<bool(const Event&)>& doomed);

private:
    /// A default rung has one bucket, for all times.
    struct Rung {
        Time start = 0;
        double buckets_per_time = 0;
        /// The index of the last bucket, as a double so that `bucket_of` need not convert it.
        double last = 0;
        /// The first bucket that has not been taken.
        std::size_t next = 0;
        /// A bucket with more events than this is spread over a finer rung.
        std::size_t sort_limit = 0;
        std::vector<EventBag> buckets{1};

        /// It never decreases as time grows, which is all that correctness needs.
        std::size_t bucket_of(Time time) const {
            const double position = std::min(std::max((time - start) * buckets_per_time, 0.0), last);
            // A conversion to a signed integer is cheaper than one to an unsigned.
            return static_cast<std::size_t>(static_cast<std::int64_t>(position));
        }
    };

    bool has_near() const { return cursor_ < run_end_ || !late_.empty(); }
    void push_near(const Event& event);
    const Event& settle();
    bool must_rebuild_near() const;
    void rebuild_near();
    void merge_earliest_late();
    void take_next_bucket();
    void spread(const EventBag& bag, TimeSpan span);
    void sort_into_run(const EventBag& bag, TimeSpan span);
    EventBag take_near();
    void reset_run(std::size_t count);

    BagPool pool_;
    /// The coarsest comes first. Each of the others divides the bucket last taken from the one before it.
    std::vector<Rung> rungs_;

    /// The sorted events lie from `cursor_` to `run_end_`. The places before `cursor_` are free.
    Tape<Event> run_;
    Event* cursor_ = nullptr;
    Event* run_end_ = nullptr;
    /// The events of the run before this are known to be the earliest of all. From here on `top` must
    /// `settle`.
    Event* settled_end_ = nullptr;
    const Event* prefetched_end_ = nullptr;
    /// A heap of the near events that came after the run was sorted, and could not be shifted into it
    /// cheaply.
    std::vector<Event> late_;

    EventSorter sorter_;
    std::size_t size_ = 0;
};

}  // namespace lazywarp::detail
