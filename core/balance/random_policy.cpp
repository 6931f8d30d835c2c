#include <lazywarp/random.hpp>

#include "core/balance/planner.hpp"
#include "core/balance/policy.hpp"

namespace lazywarp::detail {
namespace {

/// Moves objects as often as it can while the run still spends about as long on events.
class RandomPolicy final : public Policy {
public:
    explicit RandomPolicy(Setting setting) : setting_(std::move(setting)) {}

    void read(const Reading& reading) override {
        random_ = Random(random_.below(~std::uint64_t{0}), std::bit_cast<std::uint64_t>(reading.seconds));
        pending_bytes_ = reading.effort.pending_bytes;
        if (is_folded_ && random_.chance(0.8)) return;
        if (wish_.samples == 0 && random_.chance(0.3)) {
            wish_ = {.due = due_after(reading.seconds), .samples = 4096};
        } else {
            wish_.is_pause = true;
        }
    }

    std::optional<Decision> decide(const Survey& survey) override {
        wish_ = {};
        Plan plan = setting_.widest;
        if (setting_.may_fold && random_.chance(0.6))
            plan = plan.narrowed(random_.chance(0.4) ? 1 : 1 + random_.below(plan.ranks));
        if (!setting_.has_room(plan.ranks, pending_bytes_)) plan = setting_.widest;
        if (plan.ranks > 1 && survey.size() > 0) {
            plan = Planner(survey, survey.engine_seconds).propose(plan, random_.uniform(0.5, 1.5)).plan;
        } else if (plan.ranks > 1 && random_.chance(0.8)) {
            const std::uint32_t bits =
                Plan::finest_grain_bits(plan.objects, setting_.widest.ranks) + random_.below(3U);
            plan = {Plan::Rule::table, plan.objects, plan.ranks, bits};
            plan.table.edit().resize(Plan::grains_of(plan.objects, bits));
            for (std::uint32_t& rank : plan.table.edit()) rank = random_.below(plan.ranks);
        }
        is_folded_ = plan.ranks == 1;
        const std::string reason = "at random, to " + count_of_ranks(plan.ranks);
        return Decision{std::move(plan), reason};
    }

    void go_on(double begun, double now) override {
        pause_seconds_ = std::max(now - begun, 1e-4);
        if (wish_.samples == 0) wish_.due = due_after(now);
    }

private:
    /// One rank gets far in a short time, so it goes by its batches of events.
    double due_after(double now) { return is_folded_ ? now : now + random_.exponential(2 * pause_seconds_); }

    Setting setting_;
    Random random_{0, 0};
    bool is_folded_ = false;
    double pause_seconds_ = 1e-4;
    double pending_bytes_ = 0;
};

}  // namespace

std::unique_ptr<Policy> make_random_policy(Policy::Setting setting) {
    return std::make_unique<RandomPolicy>(std::move(setting));
}

}  // namespace lazywarp::detail
