#pragma once

#include <functional>
#include <vector>

#include "core/calendar/event_sorter.hpp"

namespace lazywarp::detail {

/// The default event set: time buckets that are sorted only when reached, in the manner of a ladder queue.
///
/// A rung divides time into buckets, of which the last takes everything later. The earliest bucket becomes
/// the sorted run if it is small, or else a finer rung. Bucket widths come from the median of the events at
/// hand, so outliers and clusters cost an extra rung at most. An event may be earlier than those already
/// taken.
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
                return pool_.add(rung.buckets[bucket], event);
            }
        }
        push_near(event);
    }

    /// The earliest event, or `no_event`. The reference lasts until the queue changes.
    const Event& top() {
        if (cursor_ == stop_) [[unlikely]] {
            return settle();
        }
        return *cursor_;
    }

    /// Removes the event that `top` has just returned.
    void pop() {
        ++cursor_;
        --size_;
    }

    /// For prefetching: the sorted events that have not been announced, once the first of them is within
    /// `distance` of the top.
    std::span<const Event> upcoming(std::ptrdiff_t distance) const {
        if (announced_ - cursor_ >= distance) return {};
        return {announced_, end_};
    }
    /// The first so many of those.
    void announce(std::size_t count) { announced_ += count; }

    /// Removes the events before `end` without sorting them, and appends their bags to `bags`, earliest
    /// first.
    void take_before(Time end, std::vector<EventBag>& bags);
    /// It owns those bags.
    BagPool& pool() { return pool_; }

    void for_each(const std::function<void(const Event&)>& visit) const;
    /// Shows `doomed` every event, in no order, and removes those for which it returns true.
    void erase_if(const std::function<bool(const Event&)>& doomed);

private:
    struct Rung {
        Time start = 0;
        double buckets_per_time = 0;
        double last = 0;
        std::size_t next = 0;  // earlier buckets have been taken
        std::size_t sort_limit = 0;
        std::vector<EventBag> buckets{1};

        // Never decreases as time grows, which is all that correctness needs.
        std::size_t bucket_of(Time time) const {
            const double position = std::min(std::max((time - start) * buckets_per_time, 0.0), last);
            return static_cast<std::size_t>(static_cast<std::int64_t>(position));
        }
    };

    bool has_near() const { return cursor_ < end_ || !late_.empty(); }
    const Event& settle();
    void push_near(const Event& event);
    void take_next_bucket();
    void spread(const EventBag& bag, TimeSpan span);
    void sort_into_run(const EventBag& bag, TimeSpan span);
    EventBag take_near();
    void reset_run(std::size_t count);
    static TimeSpan span_of(const EventBag& bag);

    BagPool pool_;
    std::vector<Rung> rungs_;  // coarsest first; each divides the bucket last taken from the one before

    // The near events are earlier than any in a bucket: the sorted run from `cursor_` to `end_`, and a heap
    // of those that came late and belong too far down the run to be shifted in.
    Tape<Event> run_;
    Event* cursor_ = nullptr;
    Event* end_ = nullptr;
    Event* stop_ = nullptr;  // where `top` must look again
    const Event* announced_ = nullptr;
    std::vector<Event> late_;

    EventSorter sorter_;
    std::size_t size_ = 0;
};

}  // namespace lazywarp::detail
