#pragma once

#include <bit>
#include <cstddef>
#include <vector>

#include "core/calendar/event_order.hpp"

namespace lazywarp::detail {

/// Tells the plain scheduler which of its logical processes has the earliest next event.
///
/// It is a tournament tree. Each leaf is a logical process, and each inner node names the winner of its two
/// children, which is the one with the earlier event. An update replays the matches on one path to the root.
class ReadyQueue {
public:
    /// The logical processes are numbered from 0 to `count` - 1, and have no events at first.
    explicit ReadyQueue(std::size_t count)
        : next_events_(std::bit_ceil(count), no_event), winners_(2 * leaf_count()) {
        for (std::size_t leaf = 0; leaf < leaf_count(); ++leaf) winners_[leaf_count() + leaf] = leaf;
        for (std::size_t node = leaf_count() - 1; node >= root; --node) winners_[node] = winners_[2 * node];
    }

    /// The number of the logical process that is to run next.
    std::size_t earliest() const { return winners_[root]; }

    /// Notes the next event of a logical process, which is `no_event` if it cannot run.
    void update(std::size_t index, const EventId& next) {
        if (next_events_[index] == next) return;
        next_events_[index] = next;
        for (std::size_t node = (leaf_count() + index) / 2; node >= root; node /= 2) {
            const std::size_t left = winners_[2 * node];
            const std::size_t right = winners_[2 * node + 1];
            winners_[node] = next_events_[right] < next_events_[left] ? right : left;
        }
    }

private:
    static constexpr std::size_t root = 1;

    std::size_t leaf_count() const { return next_events_.size(); }

    /// One for each leaf. They are padded to a power of two with leaves that never win.
    std::vector<EventId> next_events_;
    /// The tree, in which the children of node n are 2n and 2n + 1. Its second half is the leaves.
    std::vector<std::size_t> winners_;
};

}  // namespace lazywarp::detail
