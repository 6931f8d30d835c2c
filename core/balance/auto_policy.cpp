#include <fmt/format.h>

#include <map>

#include "core/balance/bundles.hpp"
#include "core/balance/planner.hpp"
#include "core/balance/policy.hpp"
#include "core/balance/trial.hpp"

namespace lazywarp::detail {
namespace {

/// Where the gauge promises a gain that would repay a move, it tries one: to another division of the objects,
/// to fewer ranks, or to more. It keeps a move if the speed then bears it out.
class AutoPolicy final : public Policy {
public:
    explicit AutoPolicy(Setting setting)
        : setting_(std::move(setting)),
          plan_(setting_.first),
          gauge_(plan_.ranks, setting_.end, setting_.model_bytes) {
        best_plans_[setting_.widest.ranks] = setting_.widest;
    }

    void read(const Reading& reading) override {
        now_ = reading.seconds;
        if (wish_.samples > 0) {
            const PeriodProfile listed = gauge_.since_last(reading);
            const Time lookahead = setting_.links->least_delay_between_groups();
            const bool is_complete = listed.processed() >= static_cast<double>(wish_.samples) &&
                                     listed.advance >= Survey::least_lookaheads * lookahead;
            wish_.is_pause = is_complete || now_ >= samples_until_;
            wish_.due = now_ + 1e-3;
            // Listing costs the ranks a little of their speed.
            attempt_.begun = now_ - listed.seconds / 8;
            return;
        }
        const bool has_news = gauge_.read(reading);
        if (has_news && trial_) {
            conclude();
        } else if (has_news) {
            look_for_gain();
        }
        wish_.due = wish_.samples > 0 ? now_ : gauge_.due();
    }

    std::optional<Decision> decide(const Survey& survey) override {
        const bool has_surveyed = wish_.samples > 0;
        wish_ = {};
        if (has_surveyed) plan_from(survey);
        if (!attempt_.decision) return std::nullopt;
        if (attempt_.back_off != nullptr)
            trial_ = Trial{attempt_.back_off, plan_, gauge_.recent(), attempt_.begun};
        if (attempt_.decision->plan.ranks != plan_.ranks) best_plans_[plan_.ranks] = plan_;
        plan_ = attempt_.decision->plan;
        has_moved_ = true;
        return std::exchange(attempt_.decision, std::nullopt);
    }

    void go_on(double begun, double now) override {
        if (wish_.samples > 0) return;
        if (in_vain_ != nullptr)
            std::exchange(in_vain_, nullptr)->fail(now, now - attempt_.begun, gauge_.recent());
        if (std::exchange(has_moved_, false)) gauge_.note_move(plan_.ranks, begun, now);
        gauge_.note_pause(begun, now);
        wish_.due = gauge_.due();
    }

private:
    /// What is to happen in the next pause.
    struct Attempt {
        /// Null if it is no trial.
        BackOff* back_off = nullptr;
        std::uint32_t ranks = 0;
        /// As if all the time that it has lost had gone in one piece, up to now.
        double begun = 0;
        std::optional<Decision> decision{};
    };

    void look_for_gain() {
        for (BackOff* back_off : {&dividing_, &folding_, &spreading_}) back_off->notice(gauge_.recent());
        // No other division would make up for less. If one can help at all, spreading will find it.
        const double least_gain = has_divided_ ? 0.9 : 0.4;
        if (gauge_.gain() < least_gain && try_folding()) return;
        const std::uint32_t cores = setting_.ranks_with_cores;
        if (setting_.may_fold && plan_.ranks > cores && is_worth({}, cores, 0.3, gauge_.move_seconds()))
            return fold_to(cores, nullptr);
        if (!try_dividing() && !try_folding()) try_spreading();
    }

    /// Whether to spend `cost` seconds in the hope of saving this share of the rest of the run.
    bool is_worth(const BackOff& back_off, std::uint32_t ranks, double promise, double cost) const {
        return back_off.is_due(now_) && promise * gauge_.seconds_left() > 3 * cost &&
               setting_.has_room(ranks, gauge_.latest().effort.pending_bytes);
    }

    /// What a better division might save. A plan that follows a model's links suits all of its traffic, and
    /// one from a survey only that of a moment. So there it takes a loss that has lasted.
    double lasting_loss() const {
        // A core that is slow for a moment loses less than this.
        constexpr double least_seconds_lost = 0.3;
        if (!setting_.links->has_links()) return gauge_.loss_to_placement();
        const PeriodProfile& so_far = gauge_.since_move();
        if (so_far.loss_to_placement() * so_far.seconds < least_seconds_lost) return 0;
        return std::min(gauge_.loss_to_placement(), so_far.loss_to_placement());
    }

    bool try_dividing() {
        const double loss = lasting_loss();
        if (plan_.ranks == 1 || loss < 0.15 ||
            !is_worth(dividing_, plan_.ranks, loss - 0.1, survey_seconds() + gauge_.move_seconds()))
            return false;
        start_survey(dividing_, plan_.ranks);
        return true;
    }

    bool try_folding() {
        if (!setting_.may_fold || plan_.ranks == 1 || gauge_.may_be_warming_up()) return false;
        const double gain = gauge_.gain();
        // Half of the ranks may do better where each adds little.
        const std::uint32_t ranks = gain < 0.7 ? 1 : plan_.ranks / 2;
        const double their_gain = ranks == 1 ? 1 : 0.6 * ranks;
        // As far as events are speculative, the gain is a guess, and one a little above theirs is worth a
        // check.
        const double uncertainty = std::lerp(1.3, 1.0, gauge_.recent().safe_share());
        constexpr double chance_of_error = 0.2;
        const double promise =
            std::max(1 - gain / their_gain, chance_of_error * (uncertainty - gain / their_gain));
        if (!is_worth(folding_, ranks, promise, gauge_.move_seconds() + 2e-3)) return false;
        fold_to(ranks, &folding_);
        return true;
    }

    void try_spreading() {
        const std::uint32_t most = setting_.ranks_with_cores;
        if (!setting_.may_fold || plan_.ranks >= most) return;
        // Many ranks may pay where twice as many do not.
        const std::uint32_t ranks = spreading_.failures() % 3 == 2 ? most : std::min(2 * plan_.ranks, most);
        if (is_worth(spreading_, ranks, 0.1, survey_seconds() + 2 * gauge_.move_seconds() + 5e-3))
            start_survey(spreading_, ranks);
    }

    void fold_to(std::uint32_t ranks, BackOff* back_off) {
        const PeriodProfile stretch = gauge_.recent();
        const std::string cause = plan_.ranks > setting_.ranks_with_cores
                                      ? "there are more ranks than cores"
                                      : stretch.describe(stretch.main_cause());
        attempt_ = {
            back_off, ranks, now_,
            Decision{plan_for(ranks), fmt::format("down to {}, as {}", count_of_ranks(ranks), cause)}};
        wish_.is_pause = true;
    }

    Plan plan_for(std::uint32_t ranks) const {
        const auto known = best_plans_.lower_bound(ranks);
        return (ranks < plan_.ranks && known->first >= plan_.ranks ? plan_ : known->second).narrowed(ranks);
    }

    /// Neighbours can be found only from several events at each object, but a load shows in a few.
    std::size_t samples_wanted() const {
        const std::uint32_t ranks = setting_.widest.ranks;
        const std::size_t grains =
            Plan::grains_of(plan_.objects, Plan::finest_grain_bits(plan_.objects, ranks));
        const bool seeks_neighbours =
            plan_.ranks == 1 ? spreading_.failures() > 0 : gauge_.recent().crossing() > 0.15;
        return std::max<std::size_t>(seeks_neighbours ? 3 * grains : 0, 16384 + 256 * ranks) *
               (samples_until_ > 0 ? 2 : 1);
    }
    double survey_seconds() const { return 1e-3 + 60e-9 * static_cast<double>(samples_wanted()); }

    void start_survey(BackOff& back_off, std::uint32_t ranks) {
        attempt_ = {&back_off, ranks};
        wish_.samples = samples_wanted();
        samples_until_ = now_ + std::max({10e-3, gauge_.seconds_left() / 16, gauge_.latest().seconds});
    }

    /// An event that crosses ranks costs more itself, and causes the rollbacks.
    Planner planner_for(const Survey& survey) const {
        const PeriodProfile stretch = gauge_.recent();
        const double engine =
            std::max(survey.engine_seconds / (1 + stretch.crossing_surcharge() * stretch.crossing()), 20e-9);
        const double repairs = stretch.effort.rolled_back * (engine + stretch.handler_seconds()) /
                               (stretch.effort.remote_events + 1);
        return {survey, stretch.crossing_surcharge() * engine * (setting_.is_on_one_host ? 1 : 3) + repairs};
    }

    /// The planner sees each bundle as one object.
    void plan_from(const Survey& survey) {
        const Bundles bundles(*setting_.links, plan_, attempt_.ranks);
        const Survey merged = bundles.merged(survey);
        if (attempt_.back_off == &spreading_) {
            spread(merged);
        } else {
            divide_anew(merged);
        }
        if (attempt_.decision) attempt_.decision->plan = bundles.kept_whole(attempt_.decision->plan);
    }

    /// How much slower an interleaved plan may seem, and still be chosen because it will last.
    double premium_for_interleaving(const Planner::Forecast& present) const {
        // It takes no notice of links, and most of those are quiet during any one survey.
        if (setting_.links->has_links()) return 0.85;
        // A balance that has not lasted for a hundred moves' time is not worth restoring.
        const bool drifts = present.waiting > 0.1 && has_divided_ &&
                            gauge_.since_move().seconds < 100 * gauge_.move_seconds() + 0.2;
        return drifts ? 1.25 : 1.05;
    }

    void divide_anew(const Survey& survey) {
        const Planner planner = planner_for(survey);
        const Planner::Forecast present = planner.forecast(plan_);
        Planner::Proposal proposal = planner.propose(plan_, premium_for_interleaving(present));
        const Planner::Forecast& next = proposal.forecast;
        if (const double gain = 1 - next.seconds / present.seconds;
            gain < 0.06 || gain * gauge_.seconds_left() < 2 * gauge_.move_seconds()) {
            in_vain_ = &dividing_;
            if (const double begun = attempt_.begun; try_folding()) attempt_.begun = begun;
            wish_.is_pause = false;
            return;
        }
        attempt_.decision = {
            std::move(proposal.plan),
            fmt::format("{}, to take events between ranks from {:.0f}% to {:.0f}%, and waiting for busier "
                        "ranks from {:.0f}% to {:.0f}%",
                        proposal.is_interleaved ? "interleaved" : "divided anew", 100 * present.crossing,
                        100 * next.crossing, 100 * present.waiting, 100 * next.waiting)};
    }

    void spread(const Survey& survey) {
        const Planner planner = planner_for(survey);
        Planner::Proposal best{plan_for(attempt_.ranks), {}};
        best.forecast = planner.forecast(best.plan);
        if (Planner::Proposal other = planner.propose(best.plan, premium_for_interleaving({}));
            other.forecast.seconds < 0.94 * best.forecast.seconds)
            best = std::move(other);
        if (best.forecast.seconds > 0.9 * planner.forecast(plan_).seconds) {
            in_vain_ = &spreading_;
            return;
        }
        attempt_.decision = {
            std::move(best.plan),
            fmt::format("up to {}, to see whether that is faster by now", count_of_ranks(attempt_.ranks))};
    }

    void conclude() {
        const Trial::Verdict verdict = trial_->verdict(gauge_);
        if (verdict == Trial::Verdict::open) return;
        Trial trial = std::move(*trial_);
        trial_.reset();
        const double ratio = trial.ratio(gauge_);
        const PeriodProfile& since = gauge_.since_move();
        const double move = gauge_.move_seconds();
        const std::uint32_t earlier_ranks = trial.earlier_plan.ranks;
        if (plan_.ranks == 1) gauge_.calibrate(trial.before, ratio);
        if (verdict == Trial::Verdict::take_back) {
            trial.back_off->fail(now_, std::max(now_ - trial.begun - since.seconds * ratio + move, 2 * move),
                                 trial.before);
            const std::string where =
                earlier_ranks == plan_.ranks ? "the earlier placement" : count_of_ranks(earlier_ranks);
            attempt_ = {
                nullptr, earlier_ranks, now_,
                Decision{std::move(trial.earlier_plan),
                         fmt::format("back to {}, as the last move left {:.2f} of the speed", where, ratio)}};
            wish_.is_pause = true;
            return;
        }
        has_divided_ = plan_.ranks == earlier_ranks;
        trial.back_off->succeed(now_, has_divided_ ? move : 0, since);
        // The opposite has just been seen to fail.
        if (!has_divided_) {
            BackOff& opposite = plan_.ranks < earlier_ranks ? spreading_ : folding_;
            const double seconds_saved = since.seconds * (1 - 1 / std::max(ratio, 1.0));
            opposite.fail(now_, 2 * move + seconds_saved, since);
        }
        look_for_gain();
    }

    Setting setting_;
    Plan plan_;
    std::map<std::uint32_t, Plan> best_plans_;  // by their ranks
    Gauge gauge_;
    double now_ = 0;

    BackOff dividing_;
    BackOff folding_;
    // A model that has had to fold seldom changes so much that more ranks pay, and they may be far slower.
    BackOff spreading_{2 * BackOff::usual_wait};
    Attempt attempt_;
    double samples_until_ = 0;
    // Of the present pause.
    BackOff* in_vain_ = nullptr;
    bool has_moved_ = false;

    std::optional<Trial> trial_;
    bool has_divided_ = false;  // with the last move that was kept
};

}  // namespace

std::unique_ptr<Policy> make_auto_policy(Policy::Setting setting) {
    return std::make_unique<AutoPolicy>(std::move(setting));
}

}  // namespace lazywarp::detail
