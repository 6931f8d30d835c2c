#include "core/balance/trial.hpp"

#include <algorithm>
#include <cmath>

namespace lazywarp::detail {

Trial::Verdict Trial::verdict(const RunMeter& meter) const {
    // A margin within the noise decides nothing. The noise is taken to fall with the number of periods that
    // have been measured. After `most_periods`, any margin counts, so that a bad move does not last.
    constexpr double noise_of_one_period = 0.5;
    constexpr int most_periods = 6;
    // The speed also changes with the model's phases and with the machine, but the losses to the placement
    // hardly do. So a division that has lowered those is kept even if it misses the needed ratio by this
    // much.
    constexpr double shortfall_allowed_for_lower_losses = 0.4;

    const PeriodProfile recent = meter.recent();
    const int periods = meter.periods_since_move();
    const double margin = speed_ratio(meter) / needed_ratio(recent.ranks) - 1;
    if (periods < most_periods && std::abs(margin) < noise_of_one_period / periods) return Verdict::too_early;

    const bool has_lower_losses =
        recent.ranks == before.ranks && recent.loss_to_placement() < before.loss_to_placement();
    const double least_margin = has_lower_losses ? -shortfall_allowed_for_lower_losses : 0;
    if (margin >= least_margin) return Verdict::keep;
    if (recent.ranks > 1 && meter.may_be_warming_up()) return Verdict::too_early;
    return Verdict::undo;
}

// A new engine speeds up as it adapts to the model, so the last periods count if they are better than the
// mean.
double Trial::speed_ratio(const RunMeter& meter) const {
    return std::max(meter.since_move().speed(), meter.recent().speed()) / before.speed();
}

double Trial::needed_ratio(std::uint32_t ranks) const {
    // Speeds are measured only roughly, and in doubt fewer ranks are better.
    constexpr double for_more_ranks = 1.08;
    constexpr double for_fewer_ranks = 0.92;
    // The planner has forecast a gain for a new division, so it takes a clear loss to undo one.
    constexpr double for_the_same_ranks = 0.85;

    if (ranks > before.ranks) return for_more_ranks;
    if (ranks < before.ranks) return for_fewer_ranks;
    return for_the_same_ranks;
}

}  // namespace lazywarp::detail
