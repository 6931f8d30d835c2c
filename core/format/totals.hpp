#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <lazywarp/detail/event.hpp>

#include "core/numbers/mix.hpp"

namespace lazywarp::detail {

/// What committed events add up to. Checkpoints and journals store its three members as they are, and traces
/// the digest, so neither its layout nor the digest's formula may change.
struct Totals {
    std::uint64_t committed = 0;
    /// The sum of a hash of each event's key and target. As it is a sum, events may be added in any order.
    std::uint64_t digest = 0;
    /// The time of the latest event.
    Time last_time = 0;

    void add(const EventId& event) {
        const std::uint64_t time_and_objects = mix(std::bit_cast<std::uint64_t>(event.time)) +
                                               (std::uint64_t{event.sender} << 32 | event.target);
        digest += mix(mix(time_and_objects) + std::rotl(event.count(), 32) + event.depth);
        ++committed;
        last_time = std::max(last_time, event.time);
    }

    void merge(const Totals& other) {
        committed += other.committed;
        digest += other.digest;
        last_time = std::max(last_time, other.last_time);
    }
};

}  // namespace lazywarp::detail
