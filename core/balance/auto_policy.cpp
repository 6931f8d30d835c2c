#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <string_view>
#include <utility>

#include "core/balance/auto_tuning.hpp"
#include "core/balance/back_off.hpp"
#include "core/balance/bundles.hpp"
#include "core/balance/planner.hpp"
#include "core/balance/policy.hpp"
#include "core/balance/run_meter.hpp"
#include "core/balance/trial.hpp"

namespace lazywarp::detail {
namespace {

/// The policy of --placement auto. It goes round three steps:
///
/// 1. After each period that the `RunMeter` measures, `choose_attempt` asks four rules in turn whether to
///    fold onto the ranks that have cores, divide the objects anew, fold, or spread onto more ranks. Each
///    rule guesses a saving and a cost, and `is_worthwhile` judges those.
/// 2. To divide or to spread, the ranks first survey their events, and the `Planner` makes a plan from that.
///    The attempt is dropped if the plan is forecast to gain too little. A fold needs no survey.
/// 3. The objects move, and a `Trial` compares the speed with that before. It keeps the move or undoes it.
///
/// An attempt that is dropped or undone makes its `BackOff` delay the next of its kind.
class AutoPolicy final : public Policy {
public:
    explicit AutoPolicy(Setting setting)
        : setting_(std::move(setting)),
          plan_(setting_.first),
          meter_(plan_.ranks, setting_.end, setting_.model_bytes) {
        plans_by_ranks_[setting_.widest.ranks] = setting_.widest;
    }

    void note_reading(const Reading& reading) override;
    std::optional<Decision> decide(const Survey& survey) override;
    void note_pause(double begun, double now) override;

private:
    /// What a rule expects from a move to so many ranks.
    struct Prospect {
        /// The kind of move, for the log.
        std::string_view action;
        std::uint32_t ranks;
        /// A share of the rest of the run.
        double saving;
        double cost_seconds;
    };
    /// The move that is being prepared.
    struct Attempt {
        /// Null for a move that needs no trial.
        BackOff* back_off = nullptr;
        std::uint32_t ranks = 0;
        /// The time from which its cost counts. With a survey, that is when the survey was last checked.
        double begun = 0;
        /// Empty until there is a plan.
        std::optional<Decision> decision{};
    };

    // Step 1. Each `try_` function returns whether it has begun an attempt.
    void choose_attempt();
    bool try_folding_onto_cores();
    bool try_dividing();
    bool try_folding();
    bool try_spreading();
    bool is_worthwhile(const Prospect& prospect, const BackOff& back_off) const;
    bool has_loss_lasted() const;
    void fold_to(std::uint32_t ranks, BackOff* back_off);
    Plan known_plan_for(std::uint32_t ranks) const;

    // Step 2.
    std::size_t samples_wanted() const;
    double survey_seconds() const;
    void start_survey(std::uint32_t ranks, BackOff& back_off);
    void check_survey(const Reading& reading);
    void plan_from(const Survey& survey);
    void plan_division(const Planner& planner);
    void plan_spreading(const Planner& planner);
    double crossing_seconds(const Survey& survey) const;
    double premium_for_interleaving(double waiting_share) const;

    // Step 3.
    void judge_trial();
    void keep_move(const Trial& trial, double speed_ratio);
    void undo_move(Trial trial, double speed_ratio);

    void log_measurements() const;
    template <class... Arguments>
    void log(fmt::format_string<Arguments...> format, Arguments&&... arguments) const {
        setting_.log.write(LogCategory::balance, format, std::forward<Arguments>(arguments)...);
    }

    Setting setting_;
    Plan plan_;
    /// For each number of ranks that the run has left, the plan that it last had there.
    std::map<std::uint32_t, Plan> plans_by_ranks_;
    RunMeter meter_;
    /// The time of the last reading.
    double now_ = 0;

    BackOff dividing_;
    BackOff folding_;
    BackOff spreading_;

    Attempt attempt_;
    double survey_deadline_ = 0;
    std::optional<Trial> trial_;
    /// Whether the last move that a trial has kept was a new division among the same ranks.
    bool has_divided_ = false;

    // `decide` leaves these for `note_pause`, which knows how long the pause has taken.
    BackOff* back_off_of_dropped_attempt_ = nullptr;
    bool is_moving_ = false;
};

void AutoPolicy::note_reading(const Reading& reading) {
    now_ = reading.seconds;
    if (is_surveying()) {
        check_survey(reading);
        return;
    }
    const bool has_news = meter_.note_reading(reading);
    if (has_news) {
        log_measurements();
        if (trial_) {
            judge_trial();
        } else {
            choose_attempt();
        }
    }
    request_.next_reading_at = is_surveying() ? now_ : meter_.next_reading_at();
}

std::optional<Policy::Decision> AutoPolicy::decide(const Survey& survey) {
    if (is_surveying()) plan_from(survey);
    request_ = {};
    if (!attempt_.decision) return std::nullopt;

    Decision decision = std::move(*attempt_.decision);
    attempt_.decision.reset();
    if (attempt_.back_off != nullptr)
        trial_ = Trial{attempt_.back_off, plan_, meter_.recent(), attempt_.begun};
    if (decision.plan.ranks != plan_.ranks) plans_by_ranks_[plan_.ranks] = plan_;
    plan_ = decision.plan;
    is_moving_ = true;
    return decision;
}

void AutoPolicy::note_pause(double begun, double now) {
    // A survey goes on across a pause that has another reason.
    if (is_surveying()) return;
    if (back_off_of_dropped_attempt_ != nullptr) {
        back_off_of_dropped_attempt_->fail(now, now - attempt_.begun, meter_.recent());
        back_off_of_dropped_attempt_ = nullptr;
    }
    if (is_moving_) {
        meter_.note_move(plan_.ranks, begun, now);
        is_moving_ = false;
    }
    meter_.note_pause(begun, now);
    request_.next_reading_at = meter_.next_reading_at();
}

void AutoPolicy::log_measurements() const {
    if (!setting_.log.shows(LogCategory::balance)) return;
    const PeriodProfile recent = meter_.recent();
    const std::string speed = fmt::format("measured {:.3g} events a second on {} over {:.3g} s",
                                          recent.speed(), count_of_ranks(recent.ranks), recent.seconds);
    if (recent.ranks == 1) {
        log("{}", speed);
    } else {
        log("{}, about {:.2f} times the sequential speed; {}", speed, meter_.speed_up(),
            recent.describe_all_losses());
    }
}

// Step 1: the rules.

void AutoPolicy::choose_attempt() {
    for (BackOff* back_off : {&dividing_, &folding_, &spreading_})
        back_off->forget_if_changed(meter_.recent());

    if (try_folding_onto_cores()) return;
    if (try_dividing()) return;
    if (try_folding()) return;
    try_spreading();
}

/// Ranks that share a core only hold each other up, so this move needs no trial and no back-off.
bool AutoPolicy::try_folding_onto_cores() {
    const std::uint32_t cores = setting_.ranks_with_cores;
    if (!setting_.may_fold || plan_.ranks <= cores) return false;
    const Prospect prospect{"folding", cores, auto_tuning::saving_from_whole_cores, meter_.move_seconds()};
    if (!is_worthwhile(prospect, BackOff())) return false;
    fold_to(cores, nullptr);
    return true;
}

/// Surveys for a new division if traffic, waits and rollbacks cost the ranks much of their time.
bool AutoPolicy::try_dividing() {
    if (plan_.ranks == 1) return false;
    const bool has_links = setting_.links->has_links();
    double loss = meter_.loss_to_placement();
    if (has_links) loss = std::min(loss, meter_.since_move().loss_to_placement());
    if (loss < auto_tuning::least_loss_for_dividing) {
        log("not dividing anew: the placement loses {:.0f}% of the time, which is under {:.0f}%", 100 * loss,
            100 * auto_tuning::least_loss_for_dividing);
        return false;
    }
    if (has_links && !has_loss_lasted()) {
        log("not dividing anew: the model has links, and its placement has not yet lost {} s",
            auto_tuning::least_seconds_lost_with_links);
        return false;
    }
    const Prospect prospect{"dividing anew", plan_.ranks, loss - auto_tuning::loss_after_dividing,
                            survey_seconds() + meter_.move_seconds()};
    if (!is_worthwhile(prospect, dividing_)) return false;
    start_survey(plan_.ranks, dividing_);
    return true;
}

/// A plan that follows a model's links suits all of its traffic, and one from a survey only that of a moment.
/// So it takes a lasting loss to replace the first by the second.
bool AutoPolicy::has_loss_lasted() const {
    const PeriodProfile& so_far = meter_.since_move();
    return so_far.loss_to_placement() * so_far.seconds >= auto_tuning::least_seconds_lost_with_links;
}

/// Folds onto one rank, or half of the ranks, if those would be faster.
bool AutoPolicy::try_folding() {
    if (!setting_.may_fold || plan_.ranks == 1) return false;
    if (meter_.may_be_warming_up()) {
        log("not folding: the ranks are busy, and may still be warming up");
        return false;
    }
    const double speed_up = meter_.speed_up();
    const std::uint32_t ranks = speed_up < auto_tuning::speed_up_for_halving ? 1 : plan_.ranks / 2;
    const double speed_up_after = ranks == 1 ? 1 : auto_tuning::speed_up_per_rank_after_halving * ranks;
    const double time_after = speed_up / speed_up_after;

    const Prospect prospect{"folding", ranks, 1 - time_after,
                            meter_.move_seconds() + auto_tuning::seconds_to_try_folding};
    if (!is_worthwhile(prospect, folding_)) return false;
    fold_to(ranks, &folding_);
    return true;
}

/// Surveys for more ranks whenever the back-off allows. No measurement can tell whether they would be faster.
bool AutoPolicy::try_spreading() {
    const std::uint32_t cores = setting_.ranks_with_cores;
    if (!setting_.may_fold || plan_.ranks >= cores) return false;
    const bool takes_all = (spreading_.failures() + 1) % auto_tuning::attempts_per_spread_to_all == 0;
    const std::uint32_t ranks = takes_all ? cores : std::min(2 * plan_.ranks, cores);
    const double there_and_back = 2 * meter_.move_seconds();
    const Prospect prospect{"spreading", ranks, auto_tuning::saving_from_spreading,
                            survey_seconds() + there_and_back + auto_tuning::seconds_to_try_spreading};
    if (!is_worthwhile(prospect, spreading_)) return false;
    start_survey(ranks, spreading_);
    return true;
}

/// The conditions that all rules share. It logs the first that fails, or else why the attempt goes ahead.
bool AutoPolicy::is_worthwhile(const Prospect& prospect, const BackOff& back_off) const {
    const std::string move = fmt::format("{} onto {}", prospect.action, count_of_ranks(prospect.ranks));
    if (prospect.saving <= 0) {
        log("not {}: that is expected to be no faster", move);
        return false;
    }
    if (!back_off.is_due(now_)) {
        log("not {}: backing off for another {:.3g} s (failures in a row: {})", move,
            back_off.next_attempt_at() - now_, back_off.failures());
        return false;
    }
    const double seconds_left = meter_.seconds_left();
    const bool repays = prospect.saving * seconds_left > auto_tuning::least_repayment * prospect.cost_seconds;
    if (!repays) {
        log("not {}: saving {:.0f}% of the {:.3g} s that seem to be left would not repay {:.3g} s {} times",
            move, 100 * prospect.saving, seconds_left, prospect.cost_seconds, auto_tuning::least_repayment);
        return false;
    }
    if (!setting_.has_room(prospect.ranks, meter_.latest().effort.pending_bytes)) {
        log("not {}: there is too little memory for the move", move);
        return false;
    }
    log("{} may save {:.0f}% of the {:.3g} s that seem to be left, for a cost of {:.3g} s", move,
        100 * prospect.saving, seconds_left, prospect.cost_seconds);
    return true;
}

void AutoPolicy::fold_to(std::uint32_t ranks, BackOff* back_off) {
    const PeriodProfile recent = meter_.recent();
    const std::string cause = plan_.ranks > setting_.ranks_with_cores ? "there are more ranks than cores"
                                                                      : recent.describe(recent.main_cause());
    const std::string reason = fmt::format("down to {}, as {}", count_of_ranks(ranks), cause);
    attempt_ = {back_off, ranks, now_, Decision{known_plan_for(ranks), reason}};
    request_.wants_pause = true;
}

/// A plan for so many ranks that needs no survey. It merges the ranks of the narrowest plan that has enough,
/// among the present one and those that the run has had before.
Plan AutoPolicy::known_plan_for(std::uint32_t ranks) const {
    const Plan& earlier = plans_by_ranks_.lower_bound(ranks)->second;
    if (ranks < plan_.ranks && plan_.ranks <= earlier.ranks) return plan_.narrowed(ranks);
    return earlier.narrowed(ranks);
}

// Step 2: surveying and planning.

std::size_t AutoPolicy::samples_wanted() const {
    const std::uint32_t all_ranks = setting_.widest.ranks;
    std::size_t samples = auto_tuning::least_samples + auto_tuning::samples_per_rank * all_ranks;

    // One rank has no traffic to go by. There, a failure to spread suggests that traffic matters.
    const bool seeks_neighbours =
        plan_.ranks == 1 ? spreading_.failures() > 0
                         : meter_.recent().crossing_share() > auto_tuning::crossing_share_for_neighbours;
    if (seeks_neighbours) {
        const std::size_t grains =
            Plan::grains_of(plan_.objects, Plan::finest_grain_bits(plan_.objects, all_ranks));
        samples = std::max(samples, auto_tuning::samples_per_grain * grains);
    }
    return samples;
}

double AutoPolicy::survey_seconds() const {
    return auto_tuning::seconds_per_survey +
           auto_tuning::seconds_per_sample * static_cast<double>(samples_wanted());
}

void AutoPolicy::start_survey(std::uint32_t ranks, BackOff& back_off) {
    const double most_seconds = std::max({auto_tuning::least_survey_limit_seconds,
                                          meter_.seconds_left() * auto_tuning::survey_limit_as_share_of_rest,
                                          meter_.latest().seconds});
    attempt_ = {&back_off, ranks};
    request_.samples = samples_wanted();
    survey_deadline_ = now_ + most_seconds;
    log("surveying {} events, for at most {:.3g} s", request_.samples, most_seconds);
}

/// Asks for the pause once the ranks have listed enough.
void AutoPolicy::check_survey(const Reading& reading) {
    const PeriodProfile listed = meter_.open_period(reading);
    const Time lookahead = setting_.links->least_delay_between_groups();
    const bool is_complete = listed.processed() >= static_cast<double>(request_.samples) &&
                             listed.virtual_time >= Survey::least_lookaheads * lookahead;
    request_.wants_pause = is_complete || now_ >= survey_deadline_;
    request_.next_reading_at = now_ + auto_tuning::seconds_between_survey_checks;
    attempt_.begun = now_;
}

/// Gives the attempt its decision, unless no plan is good enough. The planner sees each bundle as one object.
void AutoPolicy::plan_from(const Survey& survey) {
    const Bundles bundles(*setting_.links, plan_, attempt_.ranks);
    const Survey merged = bundles.merged(survey);
    const Planner planner(merged, crossing_seconds(merged));
    if (attempt_.ranks > plan_.ranks) {
        plan_spreading(planner);
    } else {
        plan_division(planner);
    }
    if (attempt_.decision) attempt_.decision->plan = bundles.kept_whole(attempt_.decision->plan);
}

void AutoPolicy::plan_division(const Planner& planner) {
    const Planner::Forecast present = planner.forecast(plan_);
    Planner::Proposal proposal = planner.propose(plan_, premium_for_interleaving(present.waiting));
    const Planner::Forecast& next = proposal.forecast;
    const double saving = 1 - next.seconds / present.seconds;
    const double seconds_left = meter_.seconds_left();
    const double move_seconds = meter_.move_seconds();
    if (saving < auto_tuning::least_forecast_saving ||
        saving * seconds_left < auto_tuning::least_repayment_after_survey * move_seconds) {
        log("not dividing anew: the best plan would save {:.0f}% of {:.3g} s, too little for a move of "
            "{:.3g} s",
            100 * saving, seconds_left, move_seconds);
        back_off_of_dropped_attempt_ = &dividing_;
        // The run has paused anyway, so it may fold at once. The survey then counts towards that attempt.
        const double begun = attempt_.begun;
        if (try_folding()) attempt_.begun = begun;
        return;
    }
    const std::string reason = fmt::format(
        "{}, to take events between ranks from {:.0f}% to {:.0f}%, and waiting for busier ranks from {:.0f}% "
        "to {:.0f}%",
        proposal.is_interleaved ? "interleaved" : "divided anew", 100 * present.crossing, 100 * next.crossing,
        100 * present.waiting, 100 * next.waiting);
    attempt_.decision = Decision{std::move(proposal.plan), reason};
}

void AutoPolicy::plan_spreading(const Planner& planner) {
    Plan plan = known_plan_for(attempt_.ranks);
    double seconds = planner.forecast(plan).seconds;
    Planner::Proposal fresh = planner.propose(plan, premium_for_interleaving(0));
    if (fresh.forecast.seconds < auto_tuning::most_time_of_a_fresh_plan * seconds) {
        plan = std::move(fresh.plan);
        seconds = fresh.forecast.seconds;
    }
    const std::string ranks = count_of_ranks(attempt_.ranks);
    const double present_seconds = planner.forecast(plan_).seconds;
    if (seconds > auto_tuning::most_time_after_spreading * present_seconds) {
        log("not spreading onto {}: the best plan would take {:.0f}% of the present time", ranks,
            100 * seconds / present_seconds);
        back_off_of_dropped_attempt_ = &spreading_;
        return;
    }
    attempt_.decision =
        Decision{std::move(plan), fmt::format("up to {}, to see whether that is faster by now", ranks)};
}

/// What an event costs more if it crosses ranks. It must be sent, and it takes its share of the blame for the
/// rollbacks.
double AutoPolicy::crossing_seconds(const Survey& survey) const {
    const PeriodProfile recent = meter_.recent();
    const double engine_seconds =
        std::max(recent.without_crossing(survey.engine_seconds), auto_tuning::least_engine_seconds);
    const double distance_factor = setting_.is_on_one_host ? 1 : auto_tuning::crossing_factor_between_hosts;
    const double sending_seconds = recent.crossing_surcharge() * engine_seconds * distance_factor;
    const double wasted_seconds =
        recent.effort.rolled_back * (engine_seconds + recent.handler_seconds_per_event());
    return sending_seconds + wasted_seconds / (recent.effort.remote_events + 1);
}

/// `waiting_share` is the share of their time for which ranks wait for the busiest under the present plan.
double AutoPolicy::premium_for_interleaving(double waiting_share) const {
    if (setting_.links->has_links()) return auto_tuning::premium_with_links;
    const double soon =
        auto_tuning::drift_time_in_moves * meter_.move_seconds() + auto_tuning::least_drift_seconds;
    const bool load_drifts = has_divided_ && waiting_share > auto_tuning::waiting_share_of_a_drift &&
                             meter_.since_move().seconds < soon;
    return load_drifts ? auto_tuning::premium_if_load_drifts : auto_tuning::usual_premium;
}

// Step 3: the trial.

void AutoPolicy::judge_trial() {
    const Trial::Verdict verdict = trial_->verdict(meter_);
    const double speed_ratio = trial_->speed_ratio(meter_);
    if (verdict == Trial::Verdict::too_early) {
        log("too early to judge the last move, since which the run has been {:.2f} times as fast",
            speed_ratio);
        return;
    }
    Trial trial = std::move(*trial_);
    trial_.reset();
    if (verdict == Trial::Verdict::undo) {
        undo_move(std::move(trial), speed_ratio);
    } else {
        keep_move(trial, speed_ratio);
        choose_attempt();
    }
}

void AutoPolicy::keep_move(const Trial& trial, double speed_ratio) {
    log("keeping the last move, which made the run {:.2f} times as fast", speed_ratio);
    const PeriodProfile& since_move = meter_.since_move();
    const double move_seconds = meter_.move_seconds();
    has_divided_ = plan_.ranks == trial.earlier_plan.ranks;
    if (has_divided_) {
        trial.back_off->succeed(now_, move_seconds, since_move);
        return;
    }
    // A further step in the same direction may follow at once. A step back has in effect just been seen to
    // fail, and is charged with what it would have cost.
    trial.back_off->succeed(now_, 0, since_move);
    const double seconds_saved = since_move.seconds * (1 - 1 / std::max(speed_ratio, 1.0));
    const double cost_of_step_back = 2 * move_seconds + seconds_saved;
    if (plan_.ranks < trial.earlier_plan.ranks) {
        spreading_.fail(now_, cost_of_step_back, since_move);
    } else {
        folding_.fail(now_, cost_of_step_back, since_move);
    }
}

void AutoPolicy::undo_move(Trial trial, double speed_ratio) {
    // The attempt has cost all the time since it began, less what its events would have taken without it. The
    // move back is still to come.
    const double move_seconds = meter_.move_seconds();
    const double useful_seconds = meter_.since_move().seconds * speed_ratio;
    const double cost_seconds =
        std::max(now_ - trial.begun - useful_seconds + move_seconds, 2 * move_seconds);
    trial.back_off->fail(now_, cost_seconds, trial.before);
    log("undoing the last move, which made the run {:.2f} times as fast where {:.2f} was needed; it has cost "
        "{:.3g} s",
        speed_ratio, trial.needed_ratio(plan_.ranks), cost_seconds);

    const std::uint32_t ranks = trial.earlier_plan.ranks;
    const std::string where = ranks == plan_.ranks ? "the earlier placement" : count_of_ranks(ranks);
    const std::string reason =
        fmt::format("back to {}, as the last move left {:.2f} of the speed", where, speed_ratio);
    attempt_ = {nullptr, ranks, now_, Decision{std::move(trial.earlier_plan), reason}};
    request_.wants_pause = true;
}

}  // namespace

std::unique_ptr<Policy> make_auto_policy(Policy::Setting setting) {
    return std::make_unique<AutoPolicy>(std::move(setting));
}

}  // namespace lazywarp::detail
