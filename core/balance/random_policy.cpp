#include <algorithm>
#include <bit>
#include <lazywarp/random.hpp>
#include <utility>

#include "core/balance/planner.hpp"
#include "core/balance/policy.hpp"

namespace lazywarp::detail {
namespace {

/// The policy of --placement random. It moves objects as often as it can while the run still spends about as
/// long on events as in pauses. Its chances are chosen so that even a short run meets each kind of plan.
class RandomPolicy final : public Policy {
public:
    explicit RandomPolicy(Setting setting) : setting_(std::move(setting)) {}

    void note_reading(const Reading& reading) override {
        // The clock joins the seed, so that runs with different timing make different moves.
        const std::uint64_t seed = random_.below(~std::uint64_t{0});
        random_ = Random(seed, std::bit_cast<std::uint64_t>(reading.seconds));
        pending_bytes_ = reading.effort.pending_bytes;
        if (is_on_one_rank_ && random_.chance(chance_to_stay_on_one_rank)) return;
        if (!is_surveying() && random_.chance(chance_to_survey)) {
            request_ = {.next_reading_at = draw_next_reading(reading.seconds), .samples = samples_per_survey};
        } else {
            request_.wants_pause = true;
        }
    }

    std::optional<Decision> decide(const Survey& survey) override {
        request_ = {};
        Plan plan = draw_narrowed_plan();
        if (plan.ranks > 1 && survey.size() > 0) {
            const double premium = random_.uniform(least_premium, most_premium);
            plan = Planner(survey, survey.engine_seconds).propose(plan, premium).plan;
        } else if (plan.ranks > 1 && random_.chance(chance_to_scatter)) {
            plan = draw_scattered_plan(plan.objects, plan.ranks);
        }
        is_on_one_rank_ = plan.ranks == 1;
        const std::string reason = "at random, to " + count_of_ranks(plan.ranks);
        return Decision{std::move(plan), reason};
    }

    void note_pause(double begun, double now) override {
        pause_seconds_ = std::max(now - begun, least_pause_seconds);
        if (!is_surveying()) request_.next_reading_at = draw_next_reading(now);
    }

private:
    static constexpr double chance_to_survey = 0.3;
    static constexpr double chance_to_fold = 0.6;
    /// The chance that a fold goes straight to one rank.
    static constexpr double chance_of_one_rank = 0.4;
    /// This is the chance at each reading.
    static constexpr double chance_to_stay_on_one_rank = 0.8;
    /// The chance that a plan which no survey informs gives each grain of objects a random rank.
    static constexpr double chance_to_scatter = 0.8;
    /// Such a plan has one of so many sizes of grain, from the finest up.
    static constexpr std::uint32_t grain_sizes = 3;
    /// Few samples make a survey quick, and the quality of the plan does not matter.
    static constexpr std::size_t samples_per_survey = 4096;
    /// This range makes the planner choose compact plans as well as interleaved ones.
    static constexpr double least_premium = 0.5;
    static constexpr double most_premium = 1.5;
    /// The mean time to the next reading, as a multiple of the last pause.
    static constexpr double gap_in_pauses = 2;
    /// A shorter pause counts as this long, so that some events run between two moves.
    static constexpr double least_pause_seconds = 1e-4;

    /// One rank gets far in a short time, so it gives a reading after each batch of events.
    double draw_next_reading(double now) {
        if (is_on_one_rank_) return now;
        return now + random_.exponential(gap_in_pauses * pause_seconds_);
    }

    /// The widest plan, perhaps on fewer ranks.
    Plan draw_narrowed_plan() {
        Plan plan = setting_.widest;
        if (setting_.may_fold && random_.chance(chance_to_fold)) {
            const bool takes_one = random_.chance(chance_of_one_rank);
            const std::uint32_t ranks = takes_one ? 1 : 1 + random_.below(plan.ranks);
            plan = plan.narrowed(ranks);
        }
        if (!setting_.has_room(plan.ranks, pending_bytes_)) return setting_.widest;
        return plan;
    }

    Plan draw_scattered_plan(ObjectId objects, std::uint32_t ranks) {
        const std::uint32_t grain_bits =
            Plan::finest_grain_bits(objects, setting_.widest.ranks) + random_.below(grain_sizes);
        Plan plan{Plan::Rule::table, objects, ranks, grain_bits};
        plan.table.edit().resize(Plan::grains_of(objects, grain_bits));
        for (std::uint32_t& rank : plan.table.edit()) rank = random_.below(ranks);
        return plan;
    }

    Setting setting_;
    Random random_{0, 0};
    bool is_on_one_rank_ = false;
    double pause_seconds_ = least_pause_seconds;
    double pending_bytes_ = 0;
};

}  // namespace

std::unique_ptr<Policy> make_random_policy(Policy::Setting setting) {
    return std::make_unique<RandomPolicy>(std::move(setting));
}

}  // namespace lazywarp::detail
