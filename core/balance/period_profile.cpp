#include "core/balance/period_profile.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace lazywarp::detail {

PeriodProfile PeriodProfile::between(const Reading& from, const Reading& to, std::uint32_t ranks) {
    PeriodProfile stretch{ranks,
                          std::max(to.seconds - from.seconds, 1e-9),
                          to.gvt - from.gvt,
                          static_cast<double>(to.committed - from.committed) + 1e-9,
                          to.effort.plus(from.effort, -1),
                          to.seconds_without_core - from.seconds_without_core};
    stretch.effort.pending_bytes = to.effort.pending_bytes;
    return stretch;
}

PeriodProfile PeriodProfile::followed_by(const PeriodProfile& next) const {
    PeriodProfile both{ranks,
                       seconds + next.seconds,
                       advance + next.advance,
                       events + next.events,
                       effort.plus(next.effort),
                       seconds_without_core + next.seconds_without_core};
    both.effort.pending_bytes = next.effort.pending_bytes;
    return both;
}

double PeriodProfile::engine_seconds() const {
    return std::max(ranks * seconds - effort.idle_seconds - effort.handler_seconds - effort.state_seconds,
                    0.0) /
           processed();
}

double PeriodProfile::loss_to(Cause cause) const {
    const double all = ranks * seconds;
    switch (cause) {
    case Cause::traffic:
        return processed() * (engine_seconds() - local_seconds()) / all;
    case Cause::imbalance:
        return effort.ahead_seconds / all;
    case Cause::state:
        return effort.state_seconds / all;
    default:
        return (effort.idle_seconds - effort.ahead_seconds +
                waste() * (all - effort.idle_seconds - effort.state_seconds)) /
               all;
    }
}

Cause PeriodProfile::main_cause() const {
    return std::max({Cause::traffic, Cause::imbalance, Cause::state, Cause::no_parallelism},
                    [&](Cause a, Cause b) { return loss_to(a) < loss_to(b); });
}

bool PeriodProfile::lacked_cores() const {
    constexpr double harmful_share = 0.15;
    return ranks > 1 && seconds_without_core > harmful_share * seconds;
}

std::string PeriodProfile::describe_lack_of_cores() const {
    return fmt::format("other work kept a rank from its core {:.0f}% of the time",
                       100 * std::min(seconds_without_core / seconds, 1.0));
}

std::string PeriodProfile::describe(Cause cause) const {
    const auto percent = [](double share) { return std::clamp(100 * share, 0.0, 100.0); };
    switch (cause) {
    case Cause::traffic:
        return fmt::format("{:.0f}% of the events crossed ranks", percent(crossing()));
    case Cause::imbalance:
        return fmt::format("the load was uneven, and ranks waited for busier ones {:.0f}% of the time",
                           percent(loss_to(cause)));
    case Cause::state:
        return fmt::format("saving and restoring objects took {:.0f}% of the time", percent(loss_to(cause)));
    default:
        return fmt::format(
            "little work could be done at once: ranks waited {:.0f}% of the time, and {:.0f}% of the work "
            "was rolled back",
            percent(effort.idle_seconds / (ranks * seconds)), percent(waste()));
    }
}

}  // namespace lazywarp::detail
