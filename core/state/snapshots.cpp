#include "core/state/snapshots.hpp"

namespace lazywarp::detail {

void Snapshots::touch(ObjectId id) {
    Standing& standing = standing_of(id);
    if (standing.state.empty()) objects_.find(id).save(standing.state);
    if (!std::exchange(standing.is_dirty, true)) dirty_.push_back(id);
}

std::size_t Snapshots::advance(std::uint64_t position) {
    if (periodic_) adapt_interval();
    return position - last_position() < static_cast<std::uint64_t>(interval_) ? 0 : take(position);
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
    for (; last_position() > position; snapshots_.drop_back()) {
        for (ByteReader in(superseded_.last(snapshots_.back().bytes)); !in.empty();) {
            const auto id = in.get<ObjectId>();
            touch(id);
            standing_of(id).state.clear();
            standing_of(id).state.append(in.get_sized());
        }
        superseded_.drop_back(snapshots_.back().bytes);
    }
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
    for (; count < snapshots_.size() && snapshots_[count].position <= position; ++count) {
        base_ = snapshots_[count].position;
        bytes += snapshots_[count].bytes;
    }
    snapshots_.drop_front(count);
    superseded_.drop_front(bytes);
    return base_;
}

}  // namespace lazywarp::detail
