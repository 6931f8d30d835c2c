#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <lazywarp/detail/key.hpp>

namespace lazywarp::gvt {

using detail::Key;

/// What one rank reports to a GVT round, and, once all reports are merged, what the round found. Beside the
/// GVT it carries whatever else the engines need to agree on. A default `Status` changes nothing in a merge.
struct Status {
    /// The earliest event that is unprocessed, or that is in flight or has a cancellation in flight.
    Key minimum = Key::never();
    /// The earliest event or cancellation that may be in flight.
    Key in_flight = Key::never();
    /// The second smallest of the minima that were merged. It tells the rank that has the smallest how early
    /// the others may be.
    Key runner_up = Key::never();
    /// The latest event that has been committed, for the engines that commit beyond the GVT.
    Key latest = Key::first();
    /// The earliest processed event whose handler failed.
    Key failure = Key::never();
    /// The number of committed events.
    std::uint64_t committed = 0;
    /// Numbers to which the engine gives a meaning. A round returns their sums.
    std::array<double, 11> sums{};
    // Bits to which the engine gives a meaning. A round returns their unions.
    std::uint64_t ranks = 0;
    std::uint32_t flags = 0;
    /// Whether anything was sent during the round. If not, nothing was in flight at its end.
    bool sent = false;

    /// No event before this can be rolled back.
    Key gvt() const { return std::min(minimum, failure); }
    /// Whether nothing is left that could roll the failure back.
    bool failure_is_final() const { return failure < minimum; }
    void merge(const Status& other);
};

}  // namespace lazywarp::gvt
