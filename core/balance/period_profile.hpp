#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <lazywarp/types.hpp>
#include <string>

#include "core/results/effort.hpp"

namespace lazywarp::detail {

/// How far the run has come, over the ranks that work.
struct Reading {
    double seconds = 0;
    Time gvt = 0;
    std::uint64_t committed = 0;
    Effort effort{};
    /// For how long other work has kept a rank from its core: between any two pauses, the rank worst off.
    /// Known only in a pause.
    double seconds_without_core = 0;
};

/// What keeps ranks from adding their whole speed.
enum class Cause : std::uint8_t { traffic, imbalance, state, no_parallelism };

/// A time in which the same ranks worked, and where that time went.
struct PeriodProfile {
    static PeriodProfile between(const Reading& from, const Reading& to, std::uint32_t ranks);
    /// Of the same ranks.
    PeriodProfile followed_by(const PeriodProfile& next) const;

    double speed() const { return events / seconds; }
    double processed() const { return events + effort.rolled_back; }
    /// The shares of the processed events that were undone, that were safe, and that crossed ranks.
    double waste() const { return effort.rolled_back / processed(); }
    double safe_share() const { return effort.committed_at_once / processed(); }
    double crossing() const { return std::min(effort.remote_events / processed(), 1.0); }
    /// For each processed event.
    double handler_seconds() const { return effort.handler_seconds / processed(); }
    double engine_seconds() const;
    /// Of those, without what crossing costs.
    double local_seconds() const { return engine_seconds() / (1 + crossing_surcharge() * crossing()); }

    /// About what share of the ranks' time it has cost.
    double loss_to(Cause cause) const;
    /// What a better division of the objects might save.
    double loss_to_placement() const {
        return loss_to(Cause::traffic) + loss_to(Cause::imbalance) + loss_to(Cause::no_parallelism) / 2;
    }
    Cause main_cause() const;
    /// A clause with its figures, such as "50% of the events crossed ranks".
    std::string describe(Cause cause) const;
    /// Whether other work took so much of a rank's core that the causes say nothing of the model.
    bool lacked_cores() const;
    std::string describe_lack_of_cores() const;

    /// What an event costs more if it crosses ranks, as a share of what the engine spends on one that does
    /// not. Among speculative events it also makes the batches short.
    double crossing_surcharge() const {
        constexpr double if_speculative = 1.3;
        constexpr double if_safe = 0.5;
        return std::lerp(if_speculative, if_safe, safe_share());
    }

    std::uint32_t ranks = 1;
    double seconds = 1e-9;
    Time advance = 0;
    /// Committed.
    double events = 1e-9;
    Effort effort{};
    double seconds_without_core = 0;
};

}  // namespace lazywarp::detail
