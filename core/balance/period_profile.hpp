#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <lazywarp/types.hpp>
#include <string>

#include "core/balance/negligible.hpp"
#include "core/results/effort.hpp"

namespace lazywarp::detail {

/// The running totals of a run at one moment, summed over the ranks. Each GVT round gives one.
struct Reading {
    /// Wall-clock time since the first event.
    double seconds = 0;
    Time gvt = 0;
    std::uint64_t committed = 0;
    Effort effort{};
    /// For how long other programs have kept a rank from its core. Each time between two pauses adds the
    /// figure of the rank that was worst off. Only a reading that is taken in a pause has it.
    double seconds_without_core = 0;
};

/// The reasons why n ranks are less than n times as fast as one.
enum class Cause : std::uint8_t {
    /// Events cost more when they cross ranks.
    traffic,
    /// Ranks wait because they are far ahead of a busier one.
    imbalance,
    /// Objects are saved and restored.
    state,
    /// Ranks wait for any other reason, or their work is rolled back.
    no_parallelism
};
inline constexpr std::array all_causes{Cause::traffic, Cause::imbalance, Cause::state, Cause::no_parallelism};

/// Where the time went in a period between two readings, in which the same ranks worked. The automatic policy
/// decides by it, and the summary's notes explain a slow run by it.
struct PeriodProfile {
    static PeriodProfile between(const Reading& from, const Reading& to, std::uint32_t ranks);
    /// This period and the next one on the same ranks, as a single period.
    PeriodProfile followed_by(const PeriodProfile& next) const;

    /// Committed events per second.
    double speed() const { return committed / seconds; }
    double processed() const { return committed + effort.rolled_back; }

    // Shares of the processed events.
    double rolled_back_share() const { return effort.rolled_back / processed(); }
    double safe_share() const { return effort.committed_at_once / processed(); }
    double crossing_share() const { return std::min(effort.remote_events / processed(), 1.0); }

    /// The mean time that a processed event spent in the model's code.
    double handler_seconds_per_event() const { return effort.handler_seconds / processed(); }
    /// The mean time that the engine spent on a processed event, without saving and restoring objects.
    double engine_seconds_per_event() const;
    /// The part of an event's `engine_seconds` that would be left if no event crossed ranks.
    double without_crossing(double engine_seconds) const {
        return engine_seconds / (1 + crossing_surcharge() * crossing_share());
    }
    /// What an event costs more if it crosses ranks, as a share of what the engine spends on a local one.
    double crossing_surcharge() const;

    /// An estimate of the share of the ranks' time that was lost to this cause.
    double loss_to(Cause cause) const;
    /// The share of the ranks' time that a better division of the objects might save.
    double loss_to_placement() const;
    Cause main_cause() const;
    /// Whether other programs took so much of a rank's core that the losses say nothing about the model.
    bool lacked_cores() const;

    // Clauses for the user, such as "50% of the events crossed ranks".
    std::string describe(Cause cause) const;
    std::string describe_all_losses() const;
    std::string describe_lack_of_cores() const;

    std::uint32_t ranks = 1;
    /// Its length by the wall clock.
    double seconds = negligible_amount;
    /// How far the GVT advanced.
    Time virtual_time = 0;
    double committed = negligible_amount;
    /// What was added in the period, except that `pending_bytes` is the figure at its end.
    Effort effort{};
    double seconds_without_core = 0;
};

}  // namespace lazywarp::detail
