#pragma once

// Measurements may come out as 0. These are added to a divisor, and are too small to change any other result.
namespace lazywarp::detail {

/// For counts of events, ratios, and the length of a period in seconds.
inline constexpr double negligible_amount = 1e-9;
/// For the seconds that some events cost, which may be only a few nanoseconds.
inline constexpr double negligible_load = 1e-12;

}  // namespace lazywarp::detail
