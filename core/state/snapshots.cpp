#include "core/state/snapshots.hpp"

#include <algorithm>

namespace lazywarp::detail {
namespace {

/// For how many events an interval is tried. More would measure its cost better, but adapt more slowly.
constexpr std::uint64_t events_per_snapshot_trial = 256;
/// This bounds the events that a rollback must coast through.
constexpr std::int64_t longest_snapshot_interval = 64;
/// An interval changes by one event and this part of itself, so that long ones move as readily as short ones.
constexpr std::int64_t snapshot_step_divisor = 4;

}  // namespace

void Snapshots::touch(ObjectId id) {
    Standing& standing = standing_of(id);
    if (standing.state.empty()) objects_.find(id).save(standing.state);
    if (standing.is_dirty) return;
    standing.is_dirty = true;
    dirty_.push_back(id);
}

std::size_t Snapshots::advance(std::uint64_t position) {
    if (periodic_) adapt_interval();
    if (position - last_position() < static_cast<std::uint64_t>(interval_)) return 0;
    return take(position);
}

std::size_t Snapshots::take(std::uint64_t position) {
    const std::size_t before = superseded_.size();
    for (const ObjectId id : dirty_) {
        Standing& standing = standing_of(id);
        put(superseded_, id);
        put_sized(superseded_, standing.state);
        standing.state.clear();
        objects_.find(id).save(standing.state);
        standing.is_dirty = false;
    }
    snapshots_.push_back({position, superseded_.size() - before});
    cost_ += dirty_.size();
    dirty_.clear();
    return snapshots_.back().bytes;
}

// This is hill climbing: the interval keeps moving one way until that makes the cost rise.
void Snapshots::adapt_interval() {
    ++events_;
    if (events_ % events_per_snapshot_trial != 0) return;
    if (cost_ > last_cost_) direction_ = -direction_;
    if (interval_ == 1) direction_ = 1;
    const std::int64_t step = 1 + interval_ / snapshot_step_divisor;
    interval_ = std::clamp<std::int64_t>(interval_ + direction_ * step, 1, longest_snapshot_interval);
    last_cost_ = cost_;
    cost_ = 0;
}

/// Makes the checkpoints that the last snapshot has superseded the standing ones again, and marks their
/// objects as dirty.
void Snapshots::undo_last_snapshot() {
    const std::size_t bytes = snapshots_.back().bytes;
    ByteReader in(superseded_.last(bytes));
    while (!in.empty()) {
        const auto id = in.get<ObjectId>();
        touch(id);
        Bytes& state = standing_of(id).state;
        state.clear();
        state.append(in.get_sized());
    }
    superseded_.drop_back(bytes);
    snapshots_.drop_back();
}

std::uint64_t Snapshots::restore(std::uint64_t position) {
    while (last_position() > position) undo_last_snapshot();
    for (const ObjectId id : dirty_) {
        Standing& standing = standing_of(id);
        objects_.restore(id, standing.state);
        standing.is_dirty = false;
    }
    dirty_.clear();
    cost_ += position - last_position();
    return last_position();
}

std::uint64_t Snapshots::collect(std::uint64_t position) {
    std::size_t count = 0;
    std::size_t bytes = 0;
    while (count < snapshots_.size() && snapshots_[count].position <= position) {
        base_ = snapshots_[count].position;
        bytes += snapshots_[count].bytes;
        ++count;
    }
    snapshots_.drop_front(count);
    superseded_.drop_front(bytes);
    return base_;
}

}  // namespace lazywarp::detail
