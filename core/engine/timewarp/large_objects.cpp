#include "core/engine/timewarp/large_objects.hpp"

#include <algorithm>
#include <cmath>

namespace lazywarp::detail {
namespace {

// The number of events for which an object rests. A longer rest wastes fewer trials, and a shorter one
// notices sooner that a log would pay. An object that has used a shared object is likely to do so again.
constexpr std::uint32_t rest_after_shared_use = 256;
constexpr std::uint32_t rest_after_poor_log = 32;

/// Averages a new timing into an estimate. A timing may include a pause of the whole rank, so one that is far
/// above the estimate counts only as a few times that.
void update_timing(float& estimate, double seconds) {
    constexpr double seconds_to_read_clock = 25e-9;
    // An estimate must be positive, as `best_interval` divides by one.
    constexpr double least_seconds = 10e-9;
    constexpr float most_times_the_estimate = 4;
    const auto measured = static_cast<float>(std::max(seconds - seconds_to_read_clock, least_seconds));
    if (estimate > 0) {
        estimate = (estimate + std::min(measured, most_times_the_estimate * estimate)) / 2;
    } else {
        estimate = measured;
    }
}

}  // namespace

template <class Change>
void LargeObjects::change_log(Object& large, Change change) {
    bytes_ -= large.log.bytes();
    if (large.log.is_current()) --current_logs_;
    change();
    bytes_ += large.log.bytes();
    if (large.log.is_current()) ++current_logs_;
    if (large.log.has_leftovers() && !large.is_listed) {
        large.is_listed = true;
        with_leftovers_.push_back(&large);
    }
}

// A safe event is never worth a new copy, as no speculation may follow it.
void LargeObjects::log_safe_event(const Event& event) {
    Object* const large = find(event.target);
    if (large == nullptr) return;
    coast_if_stale(*large);
    if (has_room(*large)) {
        add_to_log(*large, event);
    } else {
        end_log(*large);
    }
}

void LargeObjects::after_shared_use(ObjectId id) {
    Object* const large = find(id);
    if (large == nullptr) return;
    end_log(*large);
    large->interval = rest_after_shared_use;
}

void LargeObjects::adopt(ObjectId id) {
    if (bytes_ > most_bytes_) return;
    const Placement& placement = kernel_.objects.placement();
    objects_.resize(placement.local_count());
    std::unique_ptr<Object>& large = objects_[placement.local_index(id)];
    large = std::make_unique<Object>();
    large->id = id;
    bytes_ += sizeof(Object);
}

double LargeObjects::best_interval(const Object& large) const {
    // A long time without rollbacks must not make the next one arbitrarily dear.
    constexpr double least_chance = 1e-4;
    const double chance_of_restore = std::max(restores_ / static_cast<double>(logged_events_), least_chance);
    return std::sqrt(2 * large.copy_seconds / (chance_of_restore * large.event_seconds));
}

bool LargeObjects::has_log_paid(const Object& large, const ObjectRef& object, const Event& event) const {
    // Below this, coasting would cost more than half of what the copies save.
    constexpr double least_interval = 4;
    // An object keeps its log until it has shrunk to half of the size at which it would be adopted.
    return best_interval(large) >= least_interval && is_dear(object, event, 2 * large.log.copy().size());
}

bool LargeObjects::try_to_copy(Object& large, const ObjectRef& object, const Event& event) {
    const bool is_resting = !large.log.is_current() && large.interval > 0;
    if (is_resting) {
        --large.interval;
        return false;
    }
    // An object that is new, or has rested, gets a trial.
    const bool is_promising = !large.log.is_current() || has_log_paid(large, object, event);
    const bool fits = bytes_ + large.log.copy().size() <= most_bytes_;
    if (!is_promising || !fits) {
        end_log(large);
        large.interval = rest_after_poor_log;
        return false;
    }

    const double begun = clock_.seconds();
    const auto save = [&](Bytes& out) { object.save(out); };
    change_log(large, [&] { large.log.take_copy(committed_, save); });
    timed_from_ = clock_.seconds();
    timed_ = &large;
    update_timing(large.copy_seconds, timed_from_ - begun);
    counters_.state_seconds += large.copy_seconds;
    return true;
}

void LargeObjects::finish_timing() {
    // This bounds the delay of a single restore.
    constexpr double longest_interval = 4096;
    Object& large = *timed_;
    timed_ = nullptr;
    update_timing(large.event_seconds, clock_.seconds() - timed_from_);
    large.interval = static_cast<std::uint32_t>(std::clamp(best_interval(large), 1.0, longest_interval));
}

void LargeObjects::undo(Object& large, std::size_t logged_bytes) {
    change_log(large, [&] { large.log.drop_event(logged_bytes); });
    large.is_stale = true;
}

void LargeObjects::end_log(Object& large) {
    coast_if_stale(large);
    if (!large.log.is_current()) return;
    change_log(large, [&] { large.log.interrupt(); });
    large.interval = 0;
}

void LargeObjects::end_all_logs() {
    for (std::size_t index = 0; current_logs_ > 0; ++index) {
        if (objects_[index]) end_log(*objects_[index]);
    }
}

// What the events sent and printed the first time still stands, so `run_again` drops it.
void LargeObjects::coast(Object& large) {
    const double begun = clock_.seconds();
    large.is_stale = false;
    kernel_.objects.restore(large.id, large.log.copy());
    const ObjectRef object = kernel_.objects.find(large.id);
    large.log.for_each_event([&](const Event& event) { kernel_.executor.run_again(object, event); });
    const double seconds = clock_.seconds() - begun;
    repair_seconds_ += seconds;
    counters_.state_seconds += seconds;
    ++restores_;
    ++counters_[&Summary::restores_by_coasting];
    // Restores are now likelier than was thought, so the next copy may be due sooner.
    large.interval = static_cast<std::uint32_t>(std::min<double>(large.interval, best_interval(large)));
}

void LargeObjects::bring_all_up_to_date() {
    for (const auto& large : objects_) {
        if (large) coast_if_stale(*large);
    }
}

void LargeObjects::collect(const Key& committed) {
    // The estimate of p covers about so many events. More would steady it, but follow changes more slowly.
    constexpr std::uint64_t remembered_events = 65536;
    while (logged_events_ > remembered_events) {
        logged_events_ /= 2;
        restores_ /= 2;
    }

    committed_ = committed;
    // These objects are listed already, so `change_log` does not add to the list.
    for (Object* const large : with_leftovers_) {
        change_log(*large, [&] { large->log.collect(committed); });
        large->is_listed = large->log.has_leftovers();
    }
    std::erase_if(with_leftovers_, [](const Object* large) { return !large->is_listed; });
}

void LargeObjects::shed() {
    if (bytes_ == 0) return;
    end_all_logs();
    collect(committed_);
    prefetched_ = {};
    // An object that is still listed has uncommitted events in its log.
    for (auto& large : objects_) {
        if (!large || large->is_listed) continue;
        large.reset();
        bytes_ -= sizeof(Object);
    }
}

}  // namespace lazywarp::detail
