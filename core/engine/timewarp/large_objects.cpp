#include "core/engine/timewarp/large_objects.hpp"

#include <cmath>

namespace lazywarp::detail {
namespace {

/// A timing may include a pause of the whole rank, so it may lower the estimate at once but raise it only by
/// steps.
void update_timing(float& estimate, double seconds) {
    constexpr double clock_seconds = 25e-9;
    const auto measured = static_cast<float>(std::max(seconds - clock_seconds, 10e-9));
    estimate = estimate > 0 ? (estimate + std::min(measured, 4 * estimate)) / 2 : measured;
}

}  // namespace

template <class Change>
void LargeObjects::change(Object& large, Change apply) {
    bytes_ -= large.log.bytes();
    if (large.log.is_current()) --current_logs_;
    apply();
    bytes_ += large.log.bytes();
    if (large.log.is_current()) ++current_logs_;
    if (!large.log.has_leftovers() || large.is_listed) return;
    large.is_listed = true;
    with_leftovers_.push_back(&large);
}

void LargeObjects::log_safe_event(const Event& event) {
    Object* const large = find(event.target);
    if (large == nullptr) return;
    refresh(*large);
    if (!has_room(*large)) return interrupt(*large);
    add(*large, event);
}

void LargeObjects::after_shared_use(ObjectId id) {
    Object* const large = find(id);
    if (large == nullptr) return;
    interrupt(*large);
    large->interval = long_rest;
}

void LargeObjects::adopt(ObjectId id) {
    if (bytes_ > memory_limit_ / 4) return;
    const Placement& placement = kernel_.objects.placement();
    objects_.resize(placement.local_count());
    (objects_[placement.local_index(id)] = std::make_unique<Object>())->id = id;
    bytes_ += sizeof(Object);
}

double LargeObjects::best_interval(const Object& large) const {
    constexpr double least_chance = 1e-4;
    const double chance = std::max(restores_ / static_cast<double>(marks_), least_chance);
    return std::sqrt(2 * large.copy_seconds / (chance * large.event_seconds));
}

bool LargeObjects::renew(Object& large, const ObjectRef& object, const Event& event) {
    if (!large.log.is_current() && large.interval > 0) {
        --large.interval;
        return false;
    }
    // Below this, coasting would cost more than half of what the copies save.
    constexpr double least_interval = 4;
    const bool pays = !large.log.is_current() || (best_interval(large) >= least_interval &&
                                                  is_worth_a_try(object, event, 2 * large.log.copy().size()));
    if (!pays || bytes_ + large.log.copy().size() > memory_limit_ / 4) {
        interrupt(large);
        large.interval = long_rest / 8;
        return false;
    }
    const double begun = clock_.seconds();
    change(large, [&] { large.log.take_copy(committed_, [&](Bytes& out) { object.save(out); }); });
    timed_from_ = clock_.seconds();
    timed_ = &large;
    update_timing(large.copy_seconds, timed_from_ - begun);
    counters_.state_seconds += large.copy_seconds;
    return true;
}

void LargeObjects::finish_timing() {
    constexpr double longest_interval = 4096;
    Object& large = *std::exchange(timed_, nullptr);
    update_timing(large.event_seconds, clock_.seconds() - timed_from_);
    large.interval = static_cast<std::uint32_t>(std::clamp(best_interval(large), 1.0, longest_interval));
}

void LargeObjects::undo(Object& large, std::size_t mark_bytes) {
    change(large, [&] { large.log.drop_event(mark_bytes); });
    large.is_stale = true;
}

void LargeObjects::interrupt(Object& large) {
    refresh(large);
    if (!large.log.is_current()) return;
    change(large, [&] { large.log.interrupt(); });
    large.interval = 0;
}

void LargeObjects::interrupt_all() {
    for (std::size_t index = 0; current_logs_ > 0; ++index) {
        if (objects_[index]) interrupt(*objects_[index]);
    }
}

// What the events sent and printed the first time still stands.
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
    // The next rollback should not have to go as far.
    large.interval = static_cast<std::uint32_t>(std::min<double>(large.interval, best_interval(large)));
}

void LargeObjects::refresh_all() {
    for (const auto& large : objects_) {
        if (large) refresh(*large);
    }
}

void LargeObjects::collect(const Key& committed) {
    constexpr std::uint64_t remembered_marks = 65536;
    committed_ = committed;
    for (; marks_ > remembered_marks; marks_ /= 2) restores_ /= 2;
    std::erase_if(with_leftovers_, [&](Object* large) {
        change(*large, [&] { large->log.collect(committed); });
        large->is_listed = large->log.has_leftovers();
        return !large->is_listed;
    });
}

void LargeObjects::shed() {
    if (bytes_ == 0) return;
    interrupt_all();
    collect(committed_);
    coming_ = {};
    for (auto& large : objects_) {
        if (!large || large->is_listed) continue;
        large.reset();
        bytes_ -= sizeof(Object);
    }
}

}  // namespace lazywarp::detail
