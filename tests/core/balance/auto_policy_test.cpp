#include "core/balance/policy.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

using detail::Plan;
using detail::Policy;

/// A run on paper, under the real policy: 4,096 objects in a ring, whose events take a microsecond each.
class PaperRun {
public:
    /// How many ranks the model can keep busy at a time. Each rank beyond that slows it.
    std::function<double(double seconds)> parallelism = [](double) { return 1e9; };
    /// The first of the 512 objects that have all of the load; none if it is even.
    std::function<ObjectId(double seconds)> hot_spot;
    detail::Links links;
    double move_seconds = 0.005;
    bool has_room = true;

    explicit PaperRun(std::uint32_t ranks, bool may_fold = true, std::uint32_t cores = 1024)
        : plan{.objects = objects, .ranks = ranks},
          ranks_(ranks),
          policy_(detail::make_auto_policy({plan, plan, may_fold, std::min(ranks, cores), true, forever, 0,
                                            [this](std::uint32_t, double) { return has_room; }, &links})) {}

    /// Returns the mean speed until then, in millions of events a second.
    double run_until(double seconds) {
        const detail::Reading begun = now_;
        while (now_.seconds < seconds) {
            advance();
            if (now_.seconds >= policy_->wish().due) policy_->read(now_);
            if (policy_->wish().is_pause) pause();
        }
        return static_cast<double>(now_.committed - begun.committed) / (now_.seconds - begun.seconds) / 1e6;
    }

    Plan plan;
    std::vector<std::string> reasons;

private:
    static constexpr ObjectId objects = 4096;

    void advance() {
        constexpr double step = 1e-3;
        const double most = parallelism(now_.seconds);
        const double ranks = plan.ranks;
        double speed = ranks <= std::max(most, 1.0) ? ranks : most * most / ranks;
        now_.effort.idle_seconds += (ranks - speed) * step;
        if (hot_spot) {
            std::vector<double> loads(plan.ranks);
            for (ObjectId id = 0; id < 512; ++id)
                ++loads[plan.rank_of((hot_spot(now_.seconds) + id) % objects)];
            const double left = speed / ranks * 512 / *std::max_element(loads.begin(), loads.end());
            now_.effort.idle_seconds += (speed - left) * step;
            now_.effort.ahead_seconds += (speed - left) * step;
            speed = left;
        }
        now_.seconds += step;
        now_.gvt += speed;
        now_.committed += static_cast<std::uint64_t>(speed * step * 1e6);
        now_.effort.handler_seconds += 0.95 * speed * step;
    }

    void pause() {
        detail::Survey survey{
            .span = 1, .parts = {{}}, .speeds = std::vector(ranks_, 1.0), .engine_seconds = 50e-9};
        for (std::size_t left = policy_->wish().samples; left > 0; --left) {
            const ObjectId to =
                (hot_spot ? hot_spot(now_.seconds) + random_.below(512U) : random_.below(objects)) % objects;
            survey.parts[0].samples.push_back({(to + 1) % objects, to, 0, 1e-6F});
        }
        const double begun = now_.seconds;
        if (auto decision = policy_->decide(survey)) {
            plan = std::move(decision->plan);
            reasons.push_back(decision->reason);
            now_.seconds += move_seconds;
        }
        policy_->go_on(begun, now_.seconds += 1e-3);
    }

    std::uint32_t ranks_;
    std::unique_ptr<Policy> policy_;
    detail::Reading now_;
    Random random_{1, 0};
};

}  // namespace

TEST(AutoPolicy, LeavesAGoodPlacementAlone) {
    PaperRun run(8);
    EXPECT_GT(run.run_until(20), 7.99);
    EXPECT_THAT(run.reasons, ::testing::IsEmpty());
}

TEST(AutoPolicy, FoldsARunWithoutParallelismAndTriesAgainOnlyNowAndThen) {
    for (const double move_seconds : {0.001, 0.03}) {
        PaperRun run(8);
        run.parallelism = [](double) { return 0.8; };
        run.move_seconds = move_seconds;
        EXPECT_GT(run.run_until(2), 0.87);
        EXPECT_GT(run.run_until(100), 0.98);
        EXPECT_THAT(run.reasons.at(0), HasSubstr("down to 1 rank, as little work could be done at once"));
        EXPECT_GT(run.reasons.size(), 4U);
    }
}

TEST(AutoPolicy, SpreadsOutWhenTheParallelismGrows) {
    PaperRun run(8);
    run.parallelism = [](double seconds) { return seconds < 5 ? 0.8 : 100; };
    run.run_until(10);
    EXPECT_GT(run.run_until(20), 7.9);
}

TEST(AutoPolicy, SettlesOnAsManyRanksAsPay) {
    PaperRun run(64);
    run.parallelism = [](double) { return 8; };
    run.run_until(2);
    EXPECT_GT(run.run_until(30), 7.5);
}

TEST(AutoPolicy, UsesNoMoreRanksThanCores) {
    PaperRun run(8, true, 2);
    run.parallelism = [](double) { return 2; };
    EXPECT_GT(run.run_until(5), 1.9);
    EXPECT_THAT(run.reasons, ::testing::ElementsAre("down to 2 ranks, as there are more ranks than cores"));
}

TEST(AutoPolicy, KeepsAllRanksIfItMust) {
    PaperRun run(4, false);
    run.parallelism = [](double) { return 0.8; };
    run.run_until(5);
    EXPECT_EQ(run.plan.ranks, 4U);
}

TEST(AutoPolicy, KeepsUpWithALoadThatMoves) {
    for (const double objects_a_second : {0, 100, 10'000}) {
        PaperRun run(4);
        run.hot_spot = [&](double seconds) { return static_cast<ObjectId>(seconds * objects_a_second); };
        EXPECT_GT(run.run_until(20), 3.6) << objects_a_second;
        EXPECT_LT(run.reasons.size(), 20U);
    }
}

TEST(AutoPolicy, EvensOutALoadWithoutCuttingShortLinks) {
    // Each object has a short link to its mirror image on the same rank, which no event uses.
    const auto mirror_of = [](ObjectId id) { return id ^ 1023; };
    PaperRun run(4);
    run.links.add_rule([&](ObjectId id) {
        return std::vector<detail::Links::Link>{{mirror_of(id), 0.025}, {(id + 1) % 4096, 1}};
    });
    run.links.complete(run.plan.objects);
    run.hot_spot = [](double) { return 0U; };
    // A model with links is left as it is until its loss has lasted.
    EXPECT_LT(run.run_until(0.2), 1.1);
    run.run_until(1);
    EXPECT_GT(run.run_until(5), 3.6);
    for (ObjectId id = 0; id < run.plan.objects; ++id)
        ASSERT_EQ(run.plan.rank_of(id), run.plan.rank_of(mirror_of(id)));
}

TEST(AutoPolicy, MovesNothingWithoutTheMemoryForIt) {
    PaperRun run(8);
    run.parallelism = [](double) { return 0.8; };
    run.has_room = false;
    run.run_until(5);
    EXPECT_THAT(run.reasons, ::testing::IsEmpty());
    run.has_room = true;
    run.run_until(6);
    EXPECT_THAT(run.reasons, ::testing::Contains(HasSubstr("down to 1 rank")));
}

}  // namespace lazywarp::test
