#pragma once

#include <cstdint>

#include "core/balance/back_off.hpp"
#include "core/balance/period_profile.hpp"
#include "core/balance/run_meter.hpp"
#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// A move that has been made, and will be undone unless the speed after it bears it out.
struct Trial {
    enum class Verdict : std::uint8_t { too_early, keep, undo };

    Verdict verdict(const RunMeter& meter) const;
    /// The speed since the move, divided by the speed before it.
    double speed_ratio(const RunMeter& meter) const;
    /// The `speed_ratio` that a move to so many ranks must reach.
    double needed_ratio(std::uint32_t ranks) const;

    /// The back-off for this kind of move, which is to hear of the outcome.
    BackOff* back_off;
    Plan earlier_plan;
    /// How the run went just before the move.
    PeriodProfile before;
    /// When the attempt began to cost time, in seconds since the first event.
    double begun;
};

}  // namespace lazywarp::detail
