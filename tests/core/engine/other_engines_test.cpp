#include "tests/support/bundled_runs.hpp"

namespace lazywarp::test {
namespace {

struct Hasty {
    static void start(Context& ctx) { ctx.send(ctx.self(), 0.5, 0); }
    static void on(Context& ctx, int count) {
        ctx.send(count < 3 ? ctx.self() : 1 - ctx.self(), 0.5, count + 1);
    }
};

}  // namespace

class OtherEngine : public ::testing::TestWithParam<std::string> {
protected:
    static std::string engine() { return " --engine " + GetParam(); }
    static bool is_optimistic() { return GetParam() == "syncsim" || GetParam() == "simglobal"; }
};

TEST_P(OtherEngine, GivesTheOraclesAnswerForEveryModel) {
    std::uint64_t seed = 0;
    Summary total;
    for (const BundledRun& run : bundled_runs()) {
        if (run.has_shared_objects()) continue;
        for (const int ranks : {1, 2, 3, 8}) {
            NetworkShape shape = random_shape(++seed, 2);
            shape.ranks = ranks;
            shape.slow_rank = -1;
            const std::string batch =
                is_optimistic() && seed % 3 > 0 ? " --batch " + std::to_string(1 + seed * 37 % 100) : "";
            const std::string placement = seed % 5 == 0 ? " --placement round-robin" : "";
            const Outcome outcome =
                expect_oracle_answer(run.setup, run.options + " --seed " + std::to_string(seed), shape,
                                     engine() + batch + placement);
            EXPECT_EQ(outcome.err, "");
            const Summary& summary = outcome.summary;
            total.rollbacks += summary.rollbacks;
            total.rolled_back += summary.rolled_back;
            total.children_kept += summary.children_kept;
            total.cancelled_rma += summary.cancelled_rma + summary.cancelled_messages;
            total.most_backups = std::max(total.most_backups, summary.most_backups);
        }
    }
    if (!is_optimistic()) {
        EXPECT_EQ(total.rollbacks + total.rolled_back + total.cancelled_rma, 0U)
            << "a conservative engine never rolls back";
        return;
    }
    EXPECT_GT(std::min({total.rollbacks, total.children_kept, total.cancelled_rma}), 100U);
    if (GetParam() == "syncsim") {
        EXPECT_EQ(total.most_backups, 1U);
        EXPECT_EQ(total.rolled_back, total.rollbacks) << "each rollback has length one";
    } else {
        EXPECT_GT(total.most_backups, 3U);
    }
}

TEST_P(OtherEngine, ReportsTheErrorThatTheOracleMeets) {
    std::uint64_t seed = 0;
    for (const std::string fault : {"throw", "target", "unhandled", "start", "finish"}) {
        expect_same_answer(run_model(faulty, "--fault " + fault + engine(), random_shape(++seed, 9)),
                           run_model(faulty, "--fault " + fault));
    }
}

TEST_P(OtherEngine, HandlesChainsIdleRanksAndEmptyModels) {
    expect_oracle_answer(chain, "--length 2000", {.ranks = 3}, engine());
    expect_oracle_answer(models::phold, "--objects 2 --end 50", {.ranks = 5}, engine());
    EXPECT_EQ(expect_oracle_answer([](Model&) {}, "", {.ranks = 3}, engine()).summary.stop_reason,
              "no-events");
}

TEST_P(OtherEngine, KeepsToItsMemoryOrSaysWhatItNeeds) {
    const std::string batch = is_optimistic() ? " --batch 200" : "";
    expect_oracle_answer(models::phold, "--objects 200 --remote 0.5 --end 10", {.ranks = 2},
                         engine() + batch + " --memory 14K");
    EXPECT_THAT(run_model(models::phold, "--objects 8192 --memory 64K" + engine(), {.ranks = 2}).error,
                HasSubstr("pending events need"));
}

TEST_P(OtherEngine, RefusesSharedObjectsAndNamesAnEngineThatHasThem) {
    const Outcome outcome = run_model(bank, engine(), {.ranks = 2});
    EXPECT_TRUE(outcome.is_usage_error);
    EXPECT_THAT(outcome.error, HasSubstr("--engine timewarp"));
}

INSTANTIATE_TEST_SUITE_P(Engines, OtherEngine,
                         ::testing::Values("syncsim", "simglobal", "null-message", "deadlock-recovery"));

TEST(Lookahead, AShorterDelayToAnotherObjectIsAnErrorOnEveryEngine) {
    const auto setup = [](Model& model) {
        model.add<Hasty>(2);
        model.set_lookahead(1);
    };
    for (const std::string engine :
         {"sequential", "timewarp", "syncsim", "simglobal", "null-message", "deadlock-recovery"}) {
        EXPECT_THAT(run_model(setup, "--engine " + engine, {.ranks = 2}).error,
                    AllOf(HasSubstr("object 0"), HasSubstr("at time 2 "), HasSubstr("lookahead of 1")));
    }
}

TEST(Conservative, NullMessagesReplaceDeadlocksWhereThereIsLookahead) {
    const auto run = [](const std::string& options, const std::string& engine) {
        return expect_oracle_answer(models::phold, "--objects 100 --end 30 " + options,
                                    {.ranks = 3, .latency = 2e-6, .erratic = false}, "--engine " + engine)
            .summary;
    };
    const Summary avoiding = run("", "null-message");
    const Summary recovering = run("", "deadlock-recovery");
    EXPECT_GT(avoiding.null_messages, 300U);
    EXPECT_LT(10 * avoiding.deadlocks, recovering.deadlocks);
    EXPECT_EQ(recovering.null_messages, 0U);
    const Summary falling_back = run("--lookahead 0", "null-message");
    EXPECT_EQ(falling_back.null_messages, 0U);
    EXPECT_GT(falling_back.deadlocks, recovering.deadlocks);
}

TEST(Relay, HopsAtTheRateOfItsServiceTimes) {
    for (const std::string topology : {"torus", "random"}) {
        const double hops =
            run_model(models::relay, "--end 100 --topology " + topology).summary.results.at("hops");
        EXPECT_NEAR(hops / (10'000 * 100 / 2.25), 1, 0.03);
    }
}

}  // namespace lazywarp::test
