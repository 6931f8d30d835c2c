#pragma once

#include <cstddef>
#include <cstdint>

// The tuned numbers of the rules in auto_policy.cpp. None of them changes a run's answer. A "saving" or a
// "loss" is a share of the run's time, and a "speed-up" is a ratio to the speed of the sequential engine.
namespace lazywarp::detail::auto_tuning {

// Whether an attempt is worth its cost.

/// The expected saving must repay the cost this many times, as both are guesses and the attempt may fail.
inline constexpr double least_repayment = 3;

// Folding.

/// Below this speed-up, a fold goes straight to one rank. Above it, half of the ranks are tried first.
inline constexpr double speed_up_for_halving = 0.7;
/// The speed-up that each rank is expected to add after halving. A higher figure tries more folds.
inline constexpr double speed_up_per_rank_after_halving = 0.6;
/// What a fold costs beyond its move, if it has to be undone.
inline constexpr double seconds_to_try_folding = 2e-3;
/// What is expected from leaving out the ranks that have no core. It only keeps a short run from moving.
inline constexpr double saving_from_whole_cores = 0.3;

// Dividing anew.

/// A smaller loss to the placement does not start a survey, as it may well be noise.
inline constexpr double least_loss_for_dividing = 0.15;
/// The loss that is expected to remain under the best division.
inline constexpr double loss_after_dividing = 0.1;
/// A model with links must first have lost this long. A core that is slow for a moment loses less.
inline constexpr double least_seconds_lost_with_links = 0.3;
/// A plan that is forecast to save less is dropped, as forecasts are not that exact.
inline constexpr double least_forecast_saving = 0.06;
/// Stands for `least_repayment` once the survey is paid for and the saving is better known.
inline constexpr double least_repayment_after_survey = 2;

// Spreading.

/// Spreading doubles the ranks, but one attempt in so many takes all. Many ranks may pay where two do not.
inline constexpr int attempts_per_spread_to_all = 3;
/// What is expected from more ranks. It is low because most attempts fail.
inline constexpr double saving_from_spreading = 0.1;
/// What spreading costs beyond its survey and its moves, if it has to be undone.
inline constexpr double seconds_to_try_spreading = 5e-3;
/// More ranks are tried only if they are forecast to take at most this share of the present time.
inline constexpr double most_time_after_spreading = 0.9;
/// A fresh plan replaces the remembered one only if it is forecast to take less than this share of its time.
inline constexpr double most_time_of_a_fresh_plan = 0.94;

// Surveys. More samples give better plans, but take longer to list and to plan from.

/// These are enough to show where the load lies.
inline constexpr std::uint32_t least_samples = 16384;
inline constexpr std::uint32_t samples_per_rank = 256;
/// To find the neighbours of a grain of objects takes several of its events.
inline constexpr std::size_t samples_per_grain = 3;
/// Neighbours are sought only if more than this share of the events cross ranks.
inline constexpr double crossing_share_for_neighbours = 0.15;
/// The cost of gathering a survey and planning from it has a fixed part, and a part for each sample.
inline constexpr double seconds_per_survey = 1e-3;
inline constexpr double seconds_per_sample = 60e-9;
/// How often to look whether a survey is complete. Each look takes a GVT round.
inline constexpr double seconds_between_survey_checks = 1e-3;
/// A survey of slow events ends with too few samples rather than delay the move for long. It may last for the
/// longest of these two and the last measured period.
inline constexpr double least_survey_limit_seconds = 10e-3;
inline constexpr double survey_limit_as_share_of_rest = 1.0 / 16;

// What the planner is told.

/// The engine's time for an event is a difference of measurements, so it may come out too low.
inline constexpr double least_engine_seconds = 20e-9;
/// How many times as much it costs an event to cross ranks if they lie on several hosts.
inline constexpr double crossing_factor_between_hosts = 3;
/// A premium is the factor by which an interleaved plan may seem slower than a compact one and still be
/// chosen, because it stays even when the load moves on.
inline constexpr double usual_premium = 1.05;
inline constexpr double premium_if_load_drifts = 1.25;
/// With links it must seem faster. It takes no notice of them, and most are quiet during any one survey.
inline constexpr double premium_with_links = 0.85;
/// The load drifts if ranks wait for this share of their time again soon after a new division. "Soon" is the
/// time of so many moves, plus so many seconds: an even load that lasts no longer is not worth restoring.
inline constexpr double waiting_share_of_a_drift = 0.1;
inline constexpr double drift_time_in_moves = 100;
inline constexpr double least_drift_seconds = 0.2;

}  // namespace lazywarp::detail::auto_tuning
