#include "core/balance/period_profile.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace lazywarp::detail {
namespace {

/// A loss is an estimate, so it may lie a little outside the range of a share.
double bounded_percent(double share) { return std::clamp(100 * share, 0.0, 100.0); }

}  // namespace

PeriodProfile PeriodProfile::between(const Reading& from, const Reading& to, std::uint32_t ranks) {
    PeriodProfile period{.ranks = ranks,
                         .seconds = std::max(to.seconds - from.seconds, negligible_amount),
                         .virtual_time = to.gvt - from.gvt,
                         .committed = static_cast<double>(to.committed - from.committed) + negligible_amount,
                         .effort = to.effort.plus(from.effort, -1),
                         .seconds_without_core = to.seconds_without_core - from.seconds_without_core};
    period.effort.pending_bytes = to.effort.pending_bytes;
    return period;
}

PeriodProfile PeriodProfile::followed_by(const PeriodProfile& next) const {
    PeriodProfile both{.ranks = ranks,
                       .seconds = seconds + next.seconds,
                       .virtual_time = virtual_time + next.virtual_time,
                       .committed = committed + next.committed,
                       .effort = effort.plus(next.effort),
                       .seconds_without_core = seconds_without_core + next.seconds_without_core};
    both.effort.pending_bytes = next.effort.pending_bytes;
    return both;
}

// The engine is not timed. It is charged with all the time that nothing else accounts for.
double PeriodProfile::engine_seconds_per_event() const {
    const double rest = ranks * seconds - effort.idle_seconds - effort.handler_seconds - effort.state_seconds;
    return std::max(rest, 0.0) / processed();
}

double PeriodProfile::crossing_surcharge() const {
    // Any event that crosses must be packed, sent and unpacked.
    constexpr double if_safe = 0.5;
    // Among speculative events it also makes the batches short.
    constexpr double if_speculative = 1.3;
    return std::lerp(if_speculative, if_safe, safe_share());
}

double PeriodProfile::loss_to(Cause cause) const {
    const double rank_seconds = ranks * seconds;
    switch (cause) {
    case Cause::traffic: {
        const double engine_seconds = engine_seconds_per_event();
        return processed() * (engine_seconds - without_crossing(engine_seconds)) / rank_seconds;
    }
    case Cause::imbalance:
        return effort.ahead_seconds / rank_seconds;
    case Cause::state:
        return effort.state_seconds / rank_seconds;
    default: {
        const double waiting_seconds = effort.idle_seconds - effort.ahead_seconds;
        const double event_seconds = rank_seconds - effort.idle_seconds - effort.state_seconds;
        return (waiting_seconds + rolled_back_share() * event_seconds) / rank_seconds;
    }
    }
}

double PeriodProfile::loss_to_placement() const {
    // Rollbacks and waits come in part from events that cross ranks, and in part from the model itself.
    constexpr double avoidable_share = 0.5;
    return loss_to(Cause::traffic) + loss_to(Cause::imbalance) +
           loss_to(Cause::no_parallelism) * avoidable_share;
}

Cause PeriodProfile::main_cause() const {
    return *std::max_element(all_causes.begin(), all_causes.end(),
                             [&](Cause a, Cause b) { return loss_to(a) < loss_to(b); });
}

bool PeriodProfile::lacked_cores() const {
    // Any host takes a core away now and then. A smaller share is not worth blaming.
    constexpr double harmful_share = 0.15;
    return ranks > 1 && seconds_without_core > harmful_share * seconds;
}

std::string PeriodProfile::describe(Cause cause) const {
    switch (cause) {
    case Cause::traffic:
        return fmt::format("{:.0f}% of the events crossed ranks", bounded_percent(crossing_share()));
    case Cause::imbalance:
        return fmt::format("the load was uneven, and ranks waited for busier ones {:.0f}% of the time",
                           bounded_percent(loss_to(cause)));
    case Cause::state:
        return fmt::format("saving and restoring objects took {:.0f}% of the time",
                           bounded_percent(loss_to(cause)));
    default:
        return fmt::format(
            "little work could be done at once: ranks waited {:.0f}% of the time, and {:.0f}% of the work "
            "was rolled back",
            bounded_percent(effort.idle_seconds / (ranks * seconds)), bounded_percent(rolled_back_share()));
    }
}

std::string PeriodProfile::describe_all_losses() const {
    return fmt::format(
        "ranks lost {:.0f}% of their time to traffic, {:.0f}% to an uneven load, {:.0f}% to saving state and "
        "{:.0f}% to other waits and rollbacks",
        bounded_percent(loss_to(Cause::traffic)), bounded_percent(loss_to(Cause::imbalance)),
        bounded_percent(loss_to(Cause::state)), bounded_percent(loss_to(Cause::no_parallelism)));
}

std::string PeriodProfile::describe_lack_of_cores() const {
    return fmt::format("other work kept a rank from its core {:.0f}% of the time",
                       100 * std::min(seconds_without_core / seconds, 1.0));
}

}  // namespace lazywarp::detail
