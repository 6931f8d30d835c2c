#include "core/calendar/ladder_queue.hpp"

#include <cmath>

#include "core/calendar/event_set.hpp"

namespace lazywarp::detail {
namespace {

/// How far down the run an event is shifted in.
constexpr std::ptrdiff_t short_run = 24;
/// A rung reaches this many times as far as its median event, so that few events land in its last bucket.
constexpr double medians_per_rung = 12;
constexpr double least_spread = TimeSpan::least_spread;

/// The median of a sample of the times that are later than `floor`, or `fallback` if the sample has none.
Time median_time(const EventBag& bag, Time floor, Time fallback) {
    std::array<Time, 64> sample{};
    std::size_t count = 0;
    const std::size_t stride = bag.size() / sample.size() + 1;
    std::size_t skip = 0;
    bag.for_each([&](const Event& event) {
        if (skip-- > 0) return;
        skip = stride - 1;
        if (event.time - floor > least_spread) sample[count++] = event.time;
    });
    if (count == 0) return fallback;
    std::nth_element(sample.begin(), sample.begin() + count / 2, sample.begin() + count);
    return sample[count / 2];
}

}  // namespace

LadderQueue::LadderQueue() : rungs_(1) { reset_run(0); }

// The run leaves room in front of it, into which its head shifts when an event joins it.
void LadderQueue::reset_run(std::size_t count) {
    run_.clear();
    cursor_ = run_.extend(count + short_run) + short_run;
    stop_ = end_ = cursor_ + count;
    announced_ = cursor_;
}

void LadderQueue::push_near(const Event& event) {
    const bool belongs_in_head = end_ - cursor_ <= short_run || event < cursor_[short_run];
    if (late_.empty() && belongs_in_head && cursor_ > run_.begin()) {
        Event* hole = --cursor_;
        for (; hole + 1 < end_ && hole[1] < event; ++hole) *hole = hole[1];
        *hole = event;
        stop_ = end_;
        return;
    }
    late_.push_back(event);
    std::push_heap(late_.begin(), late_.end(), latest_first);
    stop_ = cursor_;
}

const Event& LadderQueue::settle() {
    if (std::ssize(late_) > std::max(end_ - cursor_, 2 * short_run) ||
        (!late_.empty() && cursor_ == run_.begin())) {
        // The present bucket has proved too wide for what is being scheduled.
        const EventBag near = take_near();
        const TimeSpan span = span_of(near);
        if (span.is_wide()) {
            spread(near, span);
        } else {
            sort_into_run(near, span);
        }
    }
    if (!late_.empty()) {
        if (cursor_ == end_ || late_.front() < *cursor_) {
            std::pop_heap(late_.begin(), late_.end(), latest_first);
            *--cursor_ = late_.back();
            late_.pop_back();
        }
        stop_ = late_.empty() ? end_ : cursor_ + 1;
        return *cursor_;
    }
    if (size_ == 0) {
        rungs_.resize(1);
        if (rungs_.front().next > 0) rungs_.front() = {};
        return no_event;
    }
    while (cursor_ == end_) take_next_bucket();
    stop_ = end_;
    return *cursor_;
}

void LadderQueue::take_next_bucket() {
    Rung& rung = rungs_.back();
    while (rung.next + 1 < rung.buckets.size() && rung.buckets[rung.next].chunks == 0) ++rung.next;
    const EventBag bag = std::exchange(rung.buckets[rung.next++], {});
    std::size_t sort_limit = rung.sort_limit;
    if (rung.next == rung.buckets.size()) {
        rungs_.pop_back();
        sort_limit = short_run;
    }
    if (bag.chunks == 0) return;
    const TimeSpan span = span_of(bag);
    // Only a rung has a place for all later times, so the outermost is always replaced.
    if (rungs_.empty() || (bag.size() > sort_limit && span.is_wide())) {
        spread(bag, span);
    } else {
        sort_into_run(bag, span);
    }
}

void LadderQueue::take_before(Time end, std::vector<EventBag>& bags) {
    while (top().time < end) {
        EventBag& near = bags.emplace_back();
        for (; has_near() && top().time < end; pop()) pool_.add(near, top());
        if (has_near()) return;

        // The bucket in which `end` falls is left for `top` to sort.
        Rung& rung = rungs_.back();
        for (const std::size_t divided = rung.bucket_of(end); rung.next < divided; ++rung.next) {
            EventBag& bucket = rung.buckets[rung.next];
            if (bucket.chunks == 0) continue;
            size_ -= bucket.size();
            bags.push_back(bucket);
            bucket = {};
        }
    }
}

TimeSpan LadderQueue::span_of(const EventBag& bag) {
    TimeSpan span;
    bag.for_each<true>([&](const Event& event) {
        span.earliest = std::min(span.earliest, event.time);
        span.latest = std::max(span.latest, event.time);
    });
    return span;
}

void LadderQueue::spread(const EventBag& bag, TimeSpan span) {
    // Larger buckets take more of the new events into the sorted run; smaller ones scatter the writes.
    const auto count = static_cast<double>(bag.size());
    const double bucket_size = std::max(std::sqrt(count), 4.0);
    const double buckets_to_median = std::max(count / 2 / bucket_size, 1.5);
    const double reach = median_time(bag, span.earliest, span.latest) - span.earliest;

    Rung& rung = rungs_.emplace_back();
    rung.start = span.earliest;
    rung.buckets_per_time = buckets_to_median / std::max(reach, least_spread);
    rung.last = std::floor(buckets_to_median * medians_per_rung);
    rung.sort_limit = 8 * static_cast<std::size_t>(bucket_size) + 64;
    rung.buckets.resize(static_cast<std::size_t>(rung.last) + 1);
    pool_.consume(bag,
                  [&](const Event& event) { pool_.add(rung.buckets[rung.bucket_of(event.time)], event); });
}

void LadderQueue::sort_into_run(const EventBag& bag, TimeSpan span) {
    reset_run(bag.size());
    sorter_.sort(pool_, bag, span, cursor_);
}

EventBag LadderQueue::take_near() {
    EventBag near;
    for (const Event& event : std::span(cursor_, end_)) pool_.add(near, event);
    for (const Event& event : late_) pool_.add(near, event);
    late_.clear();
    reset_run(0);
    return near;
}

void LadderQueue::for_each(const std::function<void(const Event&)>& visit) const {
    std::for_each(cursor_, end_, std::cref(visit));
    std::for_each(late_.begin(), late_.end(), std::cref(visit));
    for (const Rung& rung : rungs_) {
        for (const EventBag& bucket : rung.buckets) bucket.for_each<true>(std::cref(visit));
    }
}

void LadderQueue::erase_if(const std::function<bool(const Event&)>& doomed) {
    EventBag kept;
    const auto sift = [&](const Event& event) {
        if (!doomed(event)) pool_.add(kept, event);
    };
    pool_.consume(take_near(), sift);
    for (const Rung& rung : rungs_) {
        for (const EventBag& bucket : rung.buckets) pool_.consume(bucket, sift);
    }
    rungs_.assign(1, {});
    rungs_.front().buckets.front() = kept;
    size_ = kept.size();
}

}  // namespace lazywarp::detail
