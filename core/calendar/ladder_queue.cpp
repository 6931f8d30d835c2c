#include "core/calendar/ladder_queue.hpp"

#include <array>
#include <cmath>

#include "core/calendar/event_order.hpp"

namespace lazywarp::detail {
namespace {

/// A new event is shifted into the run past at most this many others. Further down, the heap is cheaper. A
/// new run has as many free places in front of it.
constexpr std::ptrdiff_t longest_shift = 24;
/// So many late events are never worth a rebuilding of the run.
constexpr std::ptrdiff_t tolerated_late_events = 2 * longest_shift;

/// A rung reaches this many times as far as its median event, so that few events land in its last bucket.
constexpr double medians_per_rung = 12;
/// The median only sets the width of buckets, so a rough one will do.
constexpr std::size_t median_sample_size = 64;
/// Below this many events for each, buckets would cost more to visit than they save in sorting.
constexpr double least_bucket_events = 4;
/// This puts the median event beyond the first bucket, so that a rung always divides its events.
constexpr double least_buckets_to_median = 1.5;

// A bucket fills further while it waits for its turn. It gets a finer rung only if it has far outgrown the
// size that was planned, as spreading it costs another pass over its events.
constexpr std::size_t sort_limit_in_planned_buckets = 8;
constexpr std::size_t sort_limit_margin = 64;
/// The last bucket of a rung has no upper bound. As a run, it would make all events near that are scheduled
/// in its range, so it becomes one only if it is this small.
constexpr std::size_t last_bucket_sort_limit = 24;

/// This is the first pass over a bucket, so it prefetches.
TimeSpan time_span_of(const EventBag& bag) {
    TimeSpan span;
    bag.for_each<ChunkPrefetch::on>([&](const Event& event) { span.include(event.time); });
    return span;
}

/// The median of a sample of the bag's times, without those that tie with the earliest. If the sample has no
/// others, it is the latest time.
Time median_time(const EventBag& bag, TimeSpan span) {
    std::array<Time, median_sample_size> sample{};
    std::size_t count = 0;
    const std::size_t stride = bag.size() / sample.size() + 1;
    std::size_t until_next_sample = 1;
    bag.for_each([&](const Event& event) {
        --until_next_sample;
        if (until_next_sample > 0) return;
        until_next_sample = stride;
        if (event.time - span.earliest > TimeSpan::least_spread) {
            sample[count] = event.time;
            ++count;
        }
    });
    if (count == 0) return span.latest;
    std::nth_element(sample.begin(), sample.begin() + count / 2, sample.begin() + count);
    return sample[count / 2];
}

}  // namespace

LadderQueue::LadderQueue() : rungs_(1) { reset_run(0); }

/// Makes a run of `count` events that are yet to be written.
void LadderQueue::reset_run(std::size_t count) {
    run_.clear();
    cursor_ = run_.extend(count + longest_shift) + longest_shift;
    run_end_ = cursor_ + count;
    settled_end_ = run_end_;
    prefetched_end_ = cursor_;
}

void LadderQueue::push_near(const Event& event) {
    const bool belongs_in_head = run_end_ - cursor_ <= longest_shift || event < cursor_[longest_shift];
    if (late_.empty() && belongs_in_head && cursor_ > run_.begin()) {
        // The earlier events each move one place towards the front, which opens a hole for this one.
        --cursor_;
        Event* hole = cursor_;
        while (hole + 1 < run_end_ && hole[1] < event) {
            *hole = hole[1];
            ++hole;
        }
        *hole = event;
        settled_end_ = run_end_;
        return;
    }
    late_.push_back(event);
    std::push_heap(late_.begin(), late_.end(), latest_first);
    settled_end_ = cursor_;
}

/// Either the bucket that became the run has proved too wide for what is being scheduled, or there is no
/// place in front of the run for a late event.
inline bool LadderQueue::must_rebuild_near() const {
    if (std::ssize(late_) > std::max(run_end_ - cursor_, tolerated_late_events)) return true;
    return !late_.empty() && cursor_ == run_.begin();
}

inline void LadderQueue::rebuild_near() {
    const EventBag near = take_near();
    const TimeSpan span = time_span_of(near);
    if (span.is_wide()) {
        spread(near, span);
    } else {
        sort_into_run(near, span);
    }
}

/// Moves the earliest late event to the front of the run, if it belongs there.
inline void LadderQueue::merge_earliest_late() {
    if (cursor_ == run_end_ || late_.front() < *cursor_) {
        std::pop_heap(late_.begin(), late_.end(), latest_first);
        --cursor_;
        *cursor_ = late_.back();
        late_.pop_back();
    }
    // While late events remain, each `top` must compare again.
    settled_end_ = late_.empty() ? run_end_ : cursor_ + 1;
}

/// The slow path of `top`: brings the earliest event to the cursor.
const Event& LadderQueue::settle() {
    if (must_rebuild_near()) rebuild_near();
    if (!late_.empty()) {
        merge_earliest_late();
        return *cursor_;
    }
    if (size_ == 0) {
        // The next events may have any times, so they start in a rung that has taken no bucket.
        rungs_.resize(1);
        if (rungs_.front().next > 0) rungs_.front() = {};
        return no_event;
    }
    while (cursor_ == run_end_) take_next_bucket();
    settled_end_ = run_end_;
    return *cursor_;
}

/// Turns the next bucket of the finest rung into the run, or into a yet finer rung.
void LadderQueue::take_next_bucket() {
    Rung& rung = rungs_.back();
    while (rung.next + 1 < rung.buckets.size() && rung.buckets[rung.next].empty()) ++rung.next;
    const EventBag bag = rung.buckets[rung.next];
    rung.buckets[rung.next] = {};
    ++rung.next;
    std::size_t sort_limit = rung.sort_limit;
    if (rung.next == rung.buckets.size()) {
        rungs_.pop_back();
        sort_limit = last_bucket_sort_limit;
    }
    if (bag.empty()) return;
    const TimeSpan span = time_span_of(bag);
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
        while (has_near() && top().time < end) {
            pool_.add(near, top());
            pop();
        }
        if (has_near()) return;

        // Whole buckets go as they are. The one in which `end` falls is left for `top` to sort.
        Rung& rung = rungs_.back();
        const std::size_t bucket_of_end = rung.bucket_of(end);
        for (; rung.next < bucket_of_end; ++rung.next) {
            EventBag& bucket = rung.buckets[rung.next];
            if (bucket.empty()) continue;
            size_ -= bucket.size();
            bags.push_back(bucket);
            bucket = {};
        }
    }
}

/// Moves the events of `bag` into a new finest rung.
void LadderQueue::spread(const EventBag& bag, TimeSpan span) {
    // With larger buckets more of the new events would be near; with smaller ones the writes would scatter.
    // The square root balances the size of a bucket against their number.
    const auto count = static_cast<double>(bag.size());
    const double bucket_events = std::max(std::sqrt(count), least_bucket_events);
    const double buckets_to_median = std::max(count / 2 / bucket_events, least_buckets_to_median);
    const double time_to_median = median_time(bag, span) - span.earliest;

    Rung& rung = rungs_.emplace_back();
    rung.start = span.earliest;
    rung.buckets_per_time = buckets_to_median / std::max(time_to_median, TimeSpan::least_spread);
    rung.last = std::floor(buckets_to_median * medians_per_rung);
    rung.sort_limit =
        sort_limit_in_planned_buckets * static_cast<std::size_t>(bucket_events) + sort_limit_margin;
    rung.buckets.resize(static_cast<std::size_t>(rung.last) + 1);
    pool_.consume(bag,
                  [&](const Event& event) { pool_.add(rung.buckets[rung.bucket_of(event.time)], event); });
}

void LadderQueue::sort_into_run(const EventBag& bag, TimeSpan span) {
    reset_run(bag.size());
    sorter_.sort(pool_, bag, span, cursor_);
}

/// Empties the run and the heap of late events into a bag.
EventBag LadderQueue::take_near() {
    EventBag near;
    for (const Event& event : std::span(cursor_, run_end_)) pool_.add(near, event);
    for (const Event& event : late_) pool_.add(near, event);
    late_.clear();
    reset_run(0);
    return near;
}

void LadderQueue::for_each(const std::function<void(const Event&)>& visit) const {
    for (const Event& event : std::span(cursor_, run_end_)) visit(event);
    for (const Event& event : late_) visit(event);
    for (const Rung& rung : rungs_) {
        for (const EventBag& bucket : rung.buckets) bucket.for_each<ChunkPrefetch::on>(std::cref(visit));
    }
}

// The survivors all go into the one bucket of a default rung, which the next `top` spreads anew.
void LadderQueue::erase_if(const std::function<bool(const Event&)>& doomed) {
    EventBag kept;
    const auto keep_unless_doomed = [&](const Event& event) {
        if (!doomed(event)) pool_.add(kept, event);
    };
    pool_.consume(take_near(), keep_unless_doomed);
    for (const Rung& rung : rungs_) {
        for (const EventBag& bucket : rung.buckets) pool_.consume(bucket, keep_unless_doomed);
    }
    rungs_.assign(1, {});
    rungs_.front().buckets.front() = kept;
    size_ = kept.size();
}

}  // namespace lazywarp::detail
