#include "models/models.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

/// Object 1 throws if its alarm rings before it has been disarmed, which only speculation can bring about.
struct Sentry {
    enum class Signal : std::uint8_t { disarm, alarm, dawdle };
    bool disarmed = false;
    int dawdles = 0;

    static void start(Context& ctx) {
        ctx.self() == 0 ? ctx.send(0, 0, Signal::dawdle) : ctx.send(1, 10, Signal::alarm);
    }
    void on(Context& ctx, Signal signal) {
        if (signal == Signal::dawdle)
            ++dawdles < 2000 ? ctx.send(0, 0.001, signal) : ctx.send(1, 1, Signal::disarm);
        disarmed = disarmed || signal == Signal::disarm;
        if (signal != Signal::alarm) return;
        ctx.print(disarmed ? "all is well" : "intruder");
        if (disarmed) return;
        ++*ctx.config<int*>();
        throw std::logic_error("an impossible state");
    }
};

}  // namespace

class SeededSchedules : public ::testing::TestWithParam<std::uint64_t> {};

TEST_P(SeededSchedules, MatchTheOracle) {
    Summary total;
    for (std::uint64_t seed = 100 * GetParam(); seed < 100 * (GetParam() + 1) && !HasFailure(); ++seed) {
        const NetworkShape shape = random_shape(seed, 64);
        const std::string options = " --seed " + std::to_string(seed);
        const std::string phold_options =
            seed % 3 == 0 ? "--lookahead 0 --whole-delays --end 4" : "--lookahead 0 --end 8";
        const Summary summary =
            (seed % 3 == 2
                 ? expect_oracle_answer(gossip, "--end 6" + options, shape, random_timewarp_options(shape))
                 : expect_oracle_answer(
                       models::phold, "--objects 70 --start-events 2 --remote 0.5 " + phold_options + options,
                       shape, random_timewarp_options(shape)))
                .summary;
        EXPECT_EQ(summary.processed, summary.committed + summary.rolled_back);
        total.rollbacks += summary.rollbacks > 0 ? 1 : 0;
        total.cancelled_rma += summary.cancelled_rma;
        total.cancelled_messages += summary.cancelled_messages;
    }
    EXPECT_GT(total.rollbacks, 90U);
    EXPECT_GT(total.cancelled_rma, 1000U);
    EXPECT_GT(total.cancelled_messages, 1000U);
}

INSTANTIATE_TEST_SUITE_P(Hundreds, SeededSchedules, ::testing::Range<std::uint64_t>(0, 10));

TEST(TimeWarp, IgnoresAnExceptionThatIsRolledBack) {
    int thrown = 0;
    const auto setup = [&](Model& model) {
        model.add<Sentry>(2);
        model.set_config(&thrown);
    };
    const Outcome outcome = expect_oracle_answer(setup, "", {.ranks = 2});
    EXPECT_GT(thrown, 0);
    EXPECT_GT(outcome.summary.rollbacks, 0U);
    EXPECT_EQ(outcome.out, "all is well\n");
}

TEST(TimeWarp, ReportsTheErrorThatTheOracleMeets) {
    const std::map<std::string, std::string> messages{
        {"throw", "object 5 .*Blunderer. failed at time 2.* on event .*Drip: the valve is stuck"},
        {"target", "object 5 .* sent .*Drip to unknown object 99; the last is 7"},
        {"negative", "object 5 .* with delay -1.*"},
        {"nan", "object 5 .* with delay nan.*"},
        {"unhandled",
         "object 0 .* on event .*Stray: it has no handler for this event, which object 5 sent; it handles "
         ".*Drip"},
        {"config", "object 5 .* no .*Stray to set_config"},
        {"start", "object 3 .* in start: no start"},
        {"finish", "object 3 .* in finish: no finish"}};
    std::uint64_t seed = 0;
    for (const auto& [fault, message] : messages) {
        const Outcome oracle = run_model(faulty, "--fault " + fault);
        EXPECT_THAT(oracle.error, ::testing::MatchesRegex(message));
        EXPECT_FALSE(oracle.is_usage_error);
        for (int trial = 0; trial < 8; ++trial) {
            const NetworkShape shape = random_shape(++seed, 9);
            expect_same_answer(run_model(faulty, "--fault " + fault + random_timewarp_options(shape), shape),
                               oracle);
        }
    }
}

TEST(TimeWarp, RunsALongChainOfZeroDelaysInBoundedMemory) {
    const Summary summary =
        expect_oracle_answer(chain, "", {.ranks = 3}, "--memory 256K --placement round-robin").summary;
    EXPECT_EQ(summary.results.at("last"), 99'999);
    EXPECT_LE(summary.peak_memory_bytes, 256U << 10);
}

TEST(TimeWarp, SlowCancellationsCatchUpWithAChainOfZeroDelays) {
    for (std::uint64_t seed = 1; seed <= 8 && !HasFailure(); ++seed) {
        const NetworkShape shape{.ranks = 4, .seed = seed, .ranks_per_host = 1, .kept_puts = 1};
        const std::string options = "--objects 64 --remote 0.5 --lookahead 0 --whole-delays --end 60 --seed ";
        const Summary summary =
            expect_oracle_answer(models::phold, options + std::to_string(seed), shape, "--cancel-via rma")
                .summary;
        EXPECT_GT(summary.rollbacks, 0U);
        EXPECT_GT(summary.cancelled_rma, 0U);
    }
}

TEST(TimeWarp, HoldsARacingRankBackWithinASmallMemory) {
    const Summary summary =
        expect_oracle_answer(models::phold, "--objects 200 --remote 0.01 --end 100",
                             {.ranks = 2, .slow_rank = 0}, "--memory 32K --optimism unlimited")
            .summary;
    EXPECT_GT(summary.rollbacks, 0U);
    EXPECT_LE(summary.peak_memory_bytes, 32U << 10);
    EXPECT_THAT(summary.notes, ::testing::Contains(HasSubstr("--memory")));
}

TEST(TimeWarp, AFloodedRankLevelsOff) {
    for (const char* end : {"--end 40", "--end 400"}) {
        const Outcome outcome = expect_oracle_answer(flood, end, {.ranks = 4, .slow_rank = 0},
                                                     "--memory 256K --optimism unlimited");
        EXPECT_LE(outcome.summary.peak_memory_bytes, 256U << 10);
        EXPECT_LE(outcome.traffic.most_bytes_queued, 128U << 10);
    }
}

TEST(TimeWarp, CarriesHugeEventsBesideTinyOnes) {
    EXPECT_GT(expect_oracle_answer(parcels, "--end 3", {.ranks = 3}).summary.results.at("total"), 3e7);
}

TEST(TimeWarp, AllowsRanksWithoutObjectsAndModelsWithoutEvents) {
    EXPECT_GT(expect_oracle_answer(models::phold, "--objects 2 --end 50", {.ranks = 5}).summary.committed,
              0U);
    EXPECT_EQ(expect_oracle_answer(models::phold, "--start-events 0", {.ranks = 5}).summary.stop_reason,
              "no-events");
    EXPECT_EQ(expect_oracle_answer([](Model&) {}, "", {.ranks = 3}).summary.committed, 0U);
}

TEST(TimeWarp, FallsBackOnAntiMessagesWhenALaneIsFull) {
    const Summary summary = expect_oracle_answer(models::phold, "--objects 2400 --remote 0.9 --end 2",
                                                 {.ranks = 100, .host_windows = false, .slow_rank = 1},
                                                 "--cancel-via rma --optimism unlimited --lps-per-rank 2")
                                .summary;
    EXPECT_GT(summary.cancelled_rma, 0U);
    EXPECT_GT(summary.cancelled_messages, 0U);
}

TEST(TimeWarp, AsksForRoundsEarlyEnoughToCommitMostEventsAtOnce) {
    const auto share_at_once = [](int cores) {
        const Summary summary =
            expect_oracle_answer(models::phold, "--objects 4096 --start-events 4 --lookahead 0.5 --end 10",
                                 {.ranks = 2, .latency = 1e-6, .erratic = false, .cores_per_host = cores},
                                 "--engine timewarp")
                .summary;
        return static_cast<double>(summary.committed_at_once) / static_cast<double>(summary.committed);
    };
    EXPECT_GT(share_at_once(2), std::max(0.9, share_at_once(1)));
}

TEST(TimeWarp, RefusesRmaWhereThereIsNoWindow) {
    const Outcome outcome =
        run_model(gossip, "--cancel-via rma", {.ranks = 4, .ranks_per_host = 2, .global_window = false});
    EXPECT_TRUE(outcome.is_usage_error);
    EXPECT_THAT(outcome.error, HasSubstr("--cancel-via auto"));
}

TEST(TimeWarp, LazyGvtNeedsFarFewerRoundsThanEager) {
    const auto rounds = [](const std::string& policy) {
        return expect_oracle_answer(models::phold, "--end 100",
                                    {.ranks = 2, .latency = 1e-6, .erratic = false}, "--gvt " + policy)
            .summary.gvt_rounds;
    };
    EXPECT_LT(4 * rounds("lazy"), rounds("eager"));
}

TEST(TimeWarp, LimitedOptimismWastesLess) {
    const auto run = [](const std::string& optimism) {
        return expect_oracle_answer(models::phold, "--objects 64 --remote 0.9 --lookahead 0 --end 300",
                                    {.ranks = 4, .latency = 1e-6}, "--optimism " + optimism)
            .summary;
    };
    const Summary unlimited = run("unlimited");
    EXPECT_THAT(unlimited.notes, ::testing::Contains(HasSubstr("rolled back")));
    EXPECT_LT(3 * run("adaptive").rolled_back, unlimited.rolled_back);
    EXPECT_LT(3 * run("0.2").rolled_back, unlimited.rolled_back);
}

}  // namespace lazywarp::test
