#pragma once

#include <lazywarp/detail/event.hpp>

namespace lazywarp::detail {

/// What an empty calendar shows as its next event. It is later than every real one.
inline constexpr Event no_event{{Key::never(), 0, 0}, {}};

/// The least key with this time. An event is before it exactly if its time is earlier.
constexpr Key start_of(Time time) { return {time, 0, 0, 0}; }

/// The reverse order of events. A standard heap with it has the earliest event on top.
struct LatestFirst {
    bool operator()(const EventId& a, const EventId& b) const { return b < a; }
};
inline constexpr LatestFirst latest_first;

}  // namespace lazywarp::detail
