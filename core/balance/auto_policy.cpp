#include <fmt/core.h>

#include <map>

#include "core/balance/back_off.hpp"
#include "core/balance/planner.hpp"
#include "core/balance/policy.hpp"

namespace lazywarp::detail {
namespace {

/// What a better division of the objects might save.
double loss_to_placement(const Stretch& stretch) {
    return stretch.loss_to(Cause::traffic) + stretch.loss_to(Cause::imbalance) +
           stretch.loss_to(Cause::no_parallelism) / 2;
}

/// Watches the run in stretches. Where two in a row promise a gain that would repay a move, it tries one: to
/// another division of the objects, to fewer ranks, or to more. It keeps a move if the speed then bears it
/// out.
class AutoPolicy final : public Policy {
public:
    explicit AutoPolicy(Setting setting) : setting_(std::move(setting)), plan_(setting_.first) {
        best_plans_[setting_.widest.ranks] = setting_.widest;
    }

    void read(const Reading& reading) override {
        now_ = reading.seconds;
        const Stretch stretch = Stretch::between(mark_, reading, plan_.ranks);
        if (wish_.samples > 0) {
            wish_.is_pause =
                stretch.processed() >= static_cast<double>(wish_.samples) || now_ >= samples_until_;
            wish_.due = now_ + 1e-3;
        } else if (is_settling_) {
            if (reading.committed > mark_.committed) is_settling_ = false;
            mark_ = reading;
            wish_.due = now_ + (is_settling_ ? 1e-3 : stretch_seconds());
        } else if (stretch.events < 16 * plan_.ranks && stretch.seconds < 1) {
            wish_.due = now_ + stretch.seconds / 4;
        } else {
            mark_ = reading;
            earlier_ = std::exchange(latest_, stretch);
            if (++stretches_ > 1) trial_ ? conclude() : look_for_gain();
            wish_.due = now_ + (wish_.samples > 0 ? 0 : stretch_seconds());
        }
    }

    std::optional<Decision> decide(const Survey& survey) override {
        if (std::exchange(wish_, {}).samples > 0)
            attempt_.ranks > plan_.ranks ? spread(survey) : divide_anew(survey);
        if (!attempt_.decision) return std::nullopt;
        if (attempt_.back_off != nullptr) trial_ = Trial{attempt_.back_off, plan_, recent(), attempt_.begun};
        if (attempt_.ranks != plan_.ranks) best_plans_[plan_.ranks] = plan_;
        plan_ = attempt_.decision->plan;
        has_moved_ = true;
        return std::exchange(attempt_.decision, std::nullopt);
    }

    void go_on(double begun, double now) override {
        if (wish_.samples > 0) return;
        if (failed_ != nullptr) std::exchange(failed_, nullptr)->fail(now, now - attempt_.begun, recent());
        if (std::exchange(has_moved_, false)) {
            move_seconds_ = now - begun;
            bytes_at_move_ = bytes_to_move();
            changed_at_ = now;
            stretches_ = 0;
        }
        is_settling_ = true;
        wish_.due = now + std::max(2e-3, (now - begun) / 2);
    }

private:
    /// What is to happen in the next pause.
    struct Attempt {
        /// Null if it is no trial, but takes one back.
        BackOff* back_off = nullptr;
        std::uint32_t ranks = 0;
        /// As if all the time that it has lost had gone in one piece, up to now.
        double begun = 0;
        std::optional<Decision> decision{};
    };
    /// A move that has yet to prove itself.
    struct Trial {
        BackOff* back_off;
        Plan earlier_plan;
        Stretch before;
        double begun;
        std::optional<Stretch> since{};
    };

    Stretch recent() const { return earlier_.followed_by(latest_); }

    /// Short while a change is new, so that a bad one costs little.
    double stretch_seconds() const {
        return std::max(std::clamp((now_ - changed_at_) / 8, 5e-3, 0.1), trial_ ? move_seconds_ / 2 : 0);
    }

    double bytes_to_move() const { return setting_.model_bytes + 2 * latest_.effort.pending_bytes + 2e6; }
    double expected_move_seconds() const { return move_seconds_ * bytes_to_move() / bytes_at_move_; }

    /// The events may run out long before the end time.
    double seconds_left() const {
        const Stretch stretch = recent();
        if (!std::isfinite(setting_.end) || !(stretch.advance > 0)) return 4 * now_;
        return std::min((setting_.end - mark_.gvt) / stretch.advance * stretch.seconds, 64 * now_);
    }

    /// Whether to spend `cost` seconds in the hope of saving this share of the rest of the run.
    bool is_worth(const BackOff& back_off, std::uint32_t ranks, double promise, double cost) const {
        return back_off.is_due(now_) && promise * seconds_left() > 3 * cost &&
               setting_.has_room(ranks, latest_.effort.pending_bytes);
    }

    void look_for_gain() {
        if (getenv("LWDEBUG")) {
            auto s = recent();
            fmt::print(stderr,
                       "t={:.3f} k={} {:.2f}M/s h={:.0f} o={:.0f} seq={:.0f} loss tr={:.2f} im={:.2f} "
                       "st={:.2f} np={:.2f} cross={:.2f} waste={:.2f} pend={:.0f}K mv={:.4f}\n",
                       now_, plan_.ranks, s.speed() / 1e6, s.handler_seconds() * 1e9,
                       s.engine_seconds() * 1e9, gain_in(s) * 100, s.loss_to(Cause::traffic),
                       s.loss_to(Cause::imbalance), s.loss_to(Cause::state), s.loss_to(Cause::no_parallelism),
                       s.crossing(), s.waste(), s.effort.pending_bytes / 1e3, expected_move_seconds());
        }
        for (BackOff* back_off : {&dividing_, &folding_, &spreading_}) back_off->notice(recent());
        const std::uint32_t cores = setting_.ranks_with_cores;
        if (setting_.may_fold && plan_.ranks > cores &&
            is_worth(folding_, cores, 0.3, expected_move_seconds()))
            return fold_to(cores, "there are more ranks than cores");
        if (plan_.ranks > 1 && try_dividing()) return;
        if (setting_.may_fold && !try_folding()) try_spreading();
    }

    bool try_dividing() {
        constexpr double least_promise = 0.15;
        const double least = std::min(loss_to_placement(earlier_), loss_to_placement(latest_));
        if (least < least_promise ||
            !is_worth(dividing_, plan_.ranks, least - 0.1, survey_seconds() + expected_move_seconds()))
            return false;
        start_survey(dividing_, plan_.ranks);
        return true;
    }

    /// How many times as fast as the sequential engine the ranks seem to be.
    double gain_in(const Stretch& stretch) const {
        const double engine = 0.6 * stretch.local_seconds() * std::max(1 - stretch.crossing(), 0.5);
        return gain_factor_ * (stretch.handler_seconds() + engine) * stretch.speed();
    }

    /// Busy ranks may be slow only while their memory grows and their large objects are first copied.
    bool may_be_warming_up() const {
        const Stretch stretch = recent();
        return stretch.loss_to(Cause::no_parallelism) + stretch.loss_to(Cause::imbalance) < 0.35 &&
               now_ - changed_at_ < 0.03 + 4 * expected_move_seconds();
    }

    bool try_folding() {
        if (plan_.ranks == 1 || may_be_warming_up()) return false;
        const double gain = std::max(gain_in(earlier_), gain_in(latest_));
        // Half of the ranks may do better where each adds little.
        const std::uint32_t ranks = gain < 0.7 ? 1 : plan_.ranks / 2;
        const double their_gain = ranks == 1 ? 1 : 0.6 * ranks;
        // The gain is a guess, which a long run can afford to check.
        const double promise = std::max(1 - gain / their_gain, gain < 1.3 * their_gain ? 0.01 : 0);
        if (!is_worth(folding_, ranks, promise, expected_move_seconds() + 2e-3)) return false;
        const Stretch stretch = recent();
        fold_to(ranks, stretch.describe(stretch.main_cause()));
        return true;
    }

    void fold_to(std::uint32_t ranks, const std::string& cause) {
        attempt_ = {
            &folding_, ranks, now_,
            Decision{plan_for(ranks), fmt::format("down to {}, as {}", count_of_ranks(ranks), cause)}};
        wish_.is_pause = true;
    }

    void try_spreading() {
        const std::uint32_t most = setting_.ranks_with_cores;
        if (plan_.ranks >= most) return;
        // Many ranks may pay where twice as many do not.
        const std::uint32_t ranks = spreading_.failures() % 3 == 2 ? most : std::min(2 * plan_.ranks, most);
        if (is_worth(spreading_, ranks, 0.1, survey_seconds() + 2 * expected_move_seconds() + 5e-3))
            start_survey(spreading_, ranks);
    }

    Plan plan_for(std::uint32_t ranks) const {
        const auto known = best_plans_.lower_bound(ranks);
        const bool is_nearer =
            ranks < plan_.ranks && (known == best_plans_.end() || known->first >= plan_.ranks);
        return (is_nearer ? plan_ : known->second).narrowed(ranks);
    }

    /// Neighbours can be found only from several events at each object, but a load shows in a few.
    std::size_t samples_wanted() const {
        const std::uint32_t ranks = setting_.widest.ranks;
        const std::size_t grains =
            Plan::grains_of(plan_.objects, Plan::finest_grain_bits(plan_.objects, ranks));
        const bool seeks_neighbours =
            plan_.ranks == 1 ? spreading_.failures() > 0 : recent().crossing() > 0.15;
        const std::size_t wanted =
            std::max<std::size_t>(seeks_neighbours ? 3 * grains : 0, 16384 + 256 * ranks);
        return wanted << std::min(surveys_, 1);
    }
    double survey_seconds() const { return 1e-3 + 60e-9 * static_cast<double>(samples_wanted()); }

    void start_survey(BackOff& back_off, std::uint32_t ranks) {
        attempt_ = {&back_off, ranks};
        wish_.samples = samples_wanted();
        samples_until_ = now_ + std::max({10e-3, seconds_left() / 16, latest_.seconds});
        ++surveys_;
    }

    Planner planner_for(const Survey& survey) {
        // The ranks have been a little slower for listing their events.
        attempt_.begun = now_ - (now_ - mark_.seconds) / 8;
        const Stretch stretch = recent();
        const double engine =
            std::max(survey.engine_seconds / (1 + Stretch::crossing_surcharge * stretch.crossing()), 20e-9);
        const double repairs = stretch.effort.rolled_back * (engine + stretch.handler_seconds()) /
                               (stretch.effort.remote_events + 1);
        return {survey, Stretch::crossing_surcharge * engine * (setting_.is_on_one_host ? 1 : 3) + repairs};
    }

    void divide_anew(const Survey& survey) {
        const Planner planner = planner_for(survey);
        const Planner::Forecast present = planner.forecast(plan_);
        // A balance that has not lasted for a hundred moves' time is not worth restoring.
        const bool drifts =
            present.waiting > 0.1 && balanced_at_ > 0 && now_ - balanced_at_ < 100 * move_seconds_ + 0.2;
        Planner::Proposal proposal = planner.propose(plan_, drifts ? 1.25 : 1.05);
        const double gain = 1 - proposal.forecast.seconds / present.seconds;
        if (getenv("LWDEBUG"))
            fmt::print(stderr,
                       "  survey {} present {:.4f} x{:.2f} w{:.2f} -> {:.4f} x{:.2f} w{:.2f} il={} bits={} "
                       "speeds {:.2f} {:.2f}\n",
                       survey.size(), present.seconds, present.crossing, present.waiting,
                       proposal.forecast.seconds, proposal.forecast.crossing, proposal.forecast.waiting,
                       proposal.is_interleaved, proposal.plan.grain_bits, survey.speeds[0], survey.speeds[1]);
        if (gain < 0.06 || gain * seconds_left() < 2 * expected_move_seconds()) {
            failed_ = &dividing_;
            const double begun = attempt_.begun;
            if (setting_.may_fold && try_folding()) attempt_.begun = begun;
            return;
        }
        balanced_at_ = now_;
        attempt_.decision = {
            std::move(proposal.plan),
            fmt::format("{}, to cut events between ranks from {:.0f}% to {:.0f}%, and waiting for busier "
                        "ranks from {:.0f}% to {:.0f}%",
                        proposal.is_interleaved ? "interleaved" : "divided anew", 100 * present.crossing,
                        100 * proposal.forecast.crossing, 100 * present.waiting,
                        100 * proposal.forecast.waiting)};
    }

    void spread(const Survey& survey) {
        const Planner planner = planner_for(survey);
        Planner::Proposal best{plan_for(attempt_.ranks), {}};
        best.forecast = planner.forecast(best.plan);
        if (Planner::Proposal other = planner.propose(best.plan, 1.05);
            other.forecast.seconds < 0.94 * best.forecast.seconds)
            best = std::move(other);
        if (best.forecast.seconds > 0.9 * planner.forecast(plan_).seconds) {
            failed_ = &spreading_;
            return;
        }
        attempt_.decision = {
            std::move(best.plan),
            fmt::format("up to {}, to see whether that is faster by now", count_of_ranks(attempt_.ranks))};
    }

    void conclude() {
        Trial& trial = *trial_;
        const Stretch since = *(trial.since = trial.since ? trial.since->followed_by(latest_) : recent());
        const std::uint32_t earlier_ranks = trial.earlier_plan.ranks;
        const double needed = plan_.ranks > earlier_ranks ? 1.03 : plan_.ranks < earlier_ranks ? 0.97 : 0.85;
        // An engine speeds up as it learns, and a close call needs a longer look.
        const double ratio = std::max(since.speed(), recent().speed()) / trial.before.speed();
        if (getenv("LWDEBUG"))
            fmt::print(stderr, "  t={:.3f} trial k={} ratio {:.2f} ({:.2f}M/s) move {:.4f}\n", now_,
                       plan_.ranks, ratio, since.speed() / 1e6, move_seconds_);
        if (std::abs(ratio / needed - 1) < 0.25 / stretches_ * 2 && stretches_ < 6) return;
        if (ratio < needed && plan_.ranks > 1 && may_be_warming_up()) return;
        if (plan_.ranks == 1) gain_factor_ /= gain_in(trial.before) * ratio;

        const double lost = now_ - trial.begun - since.seconds * ratio + move_seconds_;
        // The speed also changes with the model's phases and with the machine, but these losses hardly do.
        const bool is_smoother =
            plan_.ranks == earlier_ranks && loss_to_placement(recent()) < loss_to_placement(trial.before);
        if (ratio >= needed || is_smoother) {
            trial.back_off->succeed();
            // The opposite has just been seen to fail.
            if (plan_.ranks != earlier_ranks)
                (plan_.ranks < earlier_ranks ? spreading_ : folding_)
                    .fail(now_, 2 * move_seconds_ + since.seconds * (1 - 1 / std::max(ratio, 1.0)), since);
        } else {
            trial.back_off->fail(now_, std::max(lost, 2 * move_seconds_), trial.before);
            attempt_ = {nullptr, earlier_ranks, now_,
                        Decision{std::move(trial.earlier_plan),
                                 fmt::format("back to {}, as the last move left {:.2f} of the speed",
                                             earlier_ranks == plan_.ranks ? "the earlier placement"
                                                                          : count_of_ranks(earlier_ranks),
                                             ratio)}};
            wish_.is_pause = true;
        }
        trial_.reset();
        if (!wish_.is_pause) look_for_gain();
    }

    Setting setting_;
    Plan plan_;
    std::map<std::uint32_t, Plan> best_plans_;  // by their ranks

    double now_ = 0;
    Reading mark_;
    bool is_settling_ = true;
    Stretch earlier_;
    Stretch latest_;
    int stretches_ = 0;  // since the last move
    double changed_at_ = 0;

    BackOff dividing_;
    BackOff folding_;
    BackOff spreading_;
    Attempt attempt_;
    BackOff* failed_ = nullptr;  // in this pause
    bool has_moved_ = false;
    std::optional<Trial> trial_;
    double samples_until_ = 0;
    int surveys_ = 0;
    double balanced_at_ = 0;

    // Guesses, until a move and a time on one rank have been measured.
    double move_seconds_ = 0.5;
    double bytes_at_move_ = 1e9;
    double gain_factor_ = 1;
};

}  // namespace

std::unique_ptr<Policy> make_auto_policy(Policy::Setting setting) {
    return std::make_unique<AutoPolicy>(std::move(setting));
}

}  // namespace lazywarp::detail
