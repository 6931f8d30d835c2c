#include <sstream>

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

    struct Setting {
        bool may_fold = true;
        std::uint32_t cores = 1024;
        Time end = forever;
        detail::Log log{};
    };

    explicit PaperRun(std::uint32_t ranks) : PaperRun(ranks, Setting{}) {}
    PaperRun(std::uint32_t ranks, const Setting& setting)
        : plan{.objects = objects, .ranks = ranks},
          ranks_(ranks),
          policy_(detail::make_auto_policy({.first = plan,
                                            .widest = plan,
                                            .may_fold = setting.may_fold,
                                            .ranks_with_cores = std::min(ranks, setting.cores),
                                            .is_on_one_host = true,
                                            .end = setting.end,
                                            .model_bytes = 0,
                                            .has_room = [this](std::uint32_t, double) { return has_room; },
                                            .links = &links,
                                            .log = setting.log})) {}

    /// Returns the mean speed until then, in millions of events a second.
    double run_until(double seconds) {
        const detail::Reading begun = now_;
        while (now_.seconds < seconds) {
            advance();
            if (now_.seconds >= policy_->request().next_reading_at) policy_->note_reading(now_);
            if (policy_->request().wants_pause) pause();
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
        for (std::size_t left = policy_->request().samples; left > 0; --left) {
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
        now_.seconds += 1e-3;
        policy_->note_pause(begun, now_.seconds);
    }

    std::uint32_t ranks_;
    std::unique_ptr<Policy> policy_;
    detail::Reading now_;
    Random random_{1, 0};
};

/// What the policy logs while `act` drives a run on so many ranks.
std::string log_of_paper_run(std::uint32_t ranks, PaperRun::Setting setting,
                             const std::function<void(PaperRun&)>& act) {
    std::ostringstream text;
    // The log needs a transport for its clock.
    SimulatedNetwork({}).run([&](comm::Transport& transport) {
        setting.log = detail::Log(detail::LogCategories().set(), transport, text);
        PaperRun run(ranks, setting);
        act(run);
    });
    return text.str();
}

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

TEST(AutoPolicy, TriesAllRanksNowAndThenWhereTwoDoNotPay) {
    PaperRun run(8);
    run.parallelism = [](double) { return 0.8; };
    run.run_until(10);
    EXPECT_THAT(run.reasons, ::testing::Contains(HasSubstr("up to 2 ranks")));
    EXPECT_THAT(run.reasons, ::testing::Contains(HasSubstr("up to 8 ranks")));
}

TEST(AutoPolicy, SettlesOnAsManyRanksAsPay) {
    PaperRun run(64);
    run.parallelism = [](double) { return 8; };
    run.run_until(2);
    EXPECT_GT(run.run_until(30), 7.5);
}

TEST(AutoPolicy, UsesNoMoreRanksThanCores) {
    PaperRun run(8, {.cores = 2});
    run.parallelism = [](double) { return 2; };
    EXPECT_GT(run.run_until(5), 1.9);
    EXPECT_THAT(run.reasons, ::testing::ElementsAre("down to 2 ranks, as there are more ranks than cores"));
}

TEST(AutoPolicy, KeepsAllRanksIfItMust) {
    PaperRun run(4, {.may_fold = false});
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

TEST(AutoPolicy, LogsWhatItMeasuresAndWhyAGoodPlacementStays) {
    const std::string log = log_of_paper_run(8, {}, [](PaperRun& run) { run.run_until(0.2); });
    EXPECT_THAT(log, HasSubstr("balance: measured 8e+06 events a second on 8 ranks"));
    EXPECT_THAT(log, HasSubstr("0% to an uneven load"));
    EXPECT_THAT(log, HasSubstr("not dividing anew: the placement loses 0% of the time"));
    EXPECT_THAT(log, HasSubstr("not folding onto 4 ranks: that is expected to be no faster"));
}

TEST(AutoPolicy, LogsEachStepOfAnAttempt) {
    const std::string log = log_of_paper_run(8, {}, [](PaperRun& run) {
        run.parallelism = [](double) { return 0.8; };
        run.run_until(2);
    });
    for (const char* step :
         {"folding onto 1 rank may save", "keeping the last move", "spreading onto 2 ranks may save",
          "surveying", "undoing the last move", "not spreading onto 2 ranks: backing off"}) {
        EXPECT_THAT(log, HasSubstr(step));
    }
}

TEST(AutoPolicy, LogsWhatKeepsItFromAMoveThatWouldHelp) {
    const auto run_without_parallelism = [](PaperRun& run) {
        run.parallelism = [](double) { return 0.8; };
        run.run_until(0.02);
    };
    const auto run_without_room = [&](PaperRun& run) {
        run.has_room = false;
        run_without_parallelism(run);
    };
    EXPECT_THAT(log_of_paper_run(8, {}, run_without_room),
                HasSubstr("not folding onto 1 rank: there is too little memory"));
    // The run reaches this end time after 0.02 s.
    EXPECT_THAT(log_of_paper_run(8, {.end = 1.6}, run_without_parallelism),
                ::testing::ContainsRegex("not folding onto 1 rank: saving .* would not repay"));
}

}  // namespace lazywarp::test
