#pragma once

#include <bit>
#include <lazywarp/detail/event.hpp>

#include "core/numbers/mix.hpp"

namespace lazywarp::detail {

/// What committed events add up to. Checkpoints and traces store it, so the digest's formula never changes.
struct Totals {
    std::uint64_t committed = 0;
    /// A sum of hashes, so the order of commits is free.
    std::uint64_t digest = 0;
    Time last_time = 0;

    void add(const EventId& event) {
        const std::uint64_t place = mix(std::bit_cast<std::uint64_t>(event.time)) +
                                    (std::uint64_t{event.sender} << 32 | event.target);
        digest += mix(mix(place) + std::rotl(event.count(), 32) + event.depth);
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
