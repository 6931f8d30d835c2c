#pragma once

#include <bit>
#include <vector>

#include "core/calendar/event_bag.hpp"

namespace lazywarp::detail {

/// Finds the logical process whose next event is earliest: a tournament tree over their keys.
class ReadyQueue {
public:
    explicit ReadyQueue(std::size_t count)
        : keys_(std::bit_ceil(count), no_event), winners_(2 * keys_.size()) {
        for (std::size_t leaf = 0; leaf < keys_.size(); ++leaf) winners_[keys_.size() + leaf] = leaf;
        for (std::size_t node = keys_.size() - 1; node > 0; --node) winners_[node] = winners_[2 * node];
    }

    std::size_t earliest() const { return winners_[1]; }

    void update(std::size_t index, const EventId& next) {
        if (keys_[index] == next) return;
        keys_[index] = next;
        for (std::size_t node = (keys_.size() + index) / 2; node > 0; node /= 2) {
            const std::size_t left = winners_[2 * node];
            const std::size_t right = winners_[2 * node + 1];
            winners_[node] = keys_[right] < keys_[left] ? right : left;
        }
    }

private:
    std::vector<EventId> keys_;
    std::vector<std::size_t> winners_;
};

}  // namespace lazywarp::detail
