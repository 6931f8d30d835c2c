#include "core/state/snapshots.hpp"

namespace lazywarp::detail {

void Snapshots::touch(ObjectId id) {
    const auto [entry, is_new] = standing_.try_emplace(id);
    if (is_new) objects_.find(id).save(entry->second.state);
    if (!std::exchange(entry->second.is_dirty, true)) dirty_.push_back(id);
}

std::size_t Snapshots::advance(std::uint64_t position) {
    if (periodic_) adapt_interval();
    return position - last_position() < static_cast<std::uint64_t>(interval_) ? 0 : take(position);
}

std::size_t Snapshots::take(std::uint64_t position) {
    const std::size_t before = bytes_;
    Snapshot& snapshot = snapshots_.emplace_back(Snapshot{position, {}});
    for (const ObjectId id : dirty_) {
        Standing& standing = standing_.at(id);
        bytes_ += standing.state.size();
        snapshot.superseded.emplace_back(id, std::exchange(standing, {}).state);
        objects_.find(id).save(standing.state);
    }
    cost_ += dirty_.size();
    dirty_.clear();
    return bytes_ - before;
}

// Climbs the cost curve: the interval keeps moving one way until that makes things worse.
void Snapshots::adapt_interval() {
    constexpr std::uint64_t events_per_trial = 256;
    constexpr std::int64_t longest_interval = 64;
    if (++events_ % events_per_trial != 0) return;
    if (cost_ > last_cost_) direction_ = -direction_;
    if (interval_ == 1) direction_ = 1;
    interval_ = std::clamp<std::int64_t>(interval_ + direction_ * (1 + interval_ / 4), 1, longest_interval);
    last_cost_ = std::exchange(cost_, 0);
}

std::uint64_t Snapshots::restore(std::uint64_t position) {
    for (; last_position() > position; snapshots_.pop_back()) {
        for (auto& [id, state] : snapshots_.back().superseded) {
            touch(id);
            bytes_ -= state.size();
            standing_.at(id).state = std::move(state);
        }
    }
    for (const ObjectId id : dirty_) {
        Standing& standing = standing_.at(id);
        objects_.restore(id, standing.state);
        standing.is_dirty = false;
    }
    dirty_.clear();
    cost_ += position - last_position();
    return last_position();
}

std::uint64_t Snapshots::collect(std::uint64_t position) {
    for (; !snapshots_.empty() && snapshots_.front().position <= position; snapshots_.pop_front()) {
        base_ = snapshots_.front().position;
        for (const auto& [id, state] : snapshots_.front().superseded) bytes_ -= state.size();
    }
    return base_;
}

}  // namespace lazywarp::detail
