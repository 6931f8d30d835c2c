#pragma once

#include <lazywarp/detail/key.hpp>
#include <lazywarp/types.hpp>

// How the parallel engines work out from a lookahead which events are safe.
namespace lazywarp::detail {

/// The earliest clock at which an event at `clock` can affect another rank. Where the lookahead is zero, or
/// is lost in rounding, the child has its parent's time, but is still one step deeper in the chain of zero
/// delays.
inline Clock earliest_effect(const Clock& clock, Time lookahead) {
    const Time time = clock.time + lookahead;
    if (time > clock.time || time == Key::never().time) return {time, 0};
    return {time, clock.depth + 1};
}

/// An event is before this key just if its clock is before `clock`.
inline Key first_key_at(const Clock& clock) { return {clock.time, clock.depth, 0, 0}; }

}  // namespace lazywarp::detail
