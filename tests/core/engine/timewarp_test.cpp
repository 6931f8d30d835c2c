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
        if (ctx.self() == 0) {
            ctx.send(0, 0, Signal::dawdle);
        } else {
            ctx.send(1, 10, Signal::alarm);
        }
    }
    void on(Context& ctx, Signal signal) {
        if (signal == Signal::dawdle) {
            ++dawdles;
            if (dawdles < 2000) {
                ctx.send(0, 0.001, signal);
            } else {
                ctx.send(1, 1, Signal::disarm);
            }
        }
        disarmed = disarmed || signal == Signal::disarm;
        if (signal != Signal::alarm) return;
        ctx.print(disarmed ? "all is well" : "intruder");
        if (disarmed) return;
        ++*ctx.config<int*>();
        throw std::logic_error("an impossible state");
    }
};

/// One of the seeded schedules. Every other one has no option but the model's own, as most users' runs do.
struct SeededRun {
    explicit SeededRun(std::uint64_t seed)
        // The first seed of each hundred has the most ranks, so the hundreds take turns to start with
        // defaults.
        : has_defaults((seed + seed / 100) % 2 == 0),
          has_lookahead(seed / 2 % (has_defaults ? 2 : 4) == 1),
          shape(random_shape(seed, 64)),
          engine_options(has_defaults ? "" : random_timewarp_options(shape)) {
        const std::string phold = "--objects 70 --start-events 2 --remote 0.5 ";
        using Choices = std::array<std::pair<ModelSetup, std::string>, 3>;
        // With default options, events are safe only if a GVT round ends before the ranks have run for a
        // lookahead, which takes a crowd. With whole delays, many events lie exactly on the safe bound.
        const std::string crowd = has_defaults ? "--objects 2000 --start-events 5 --remote 0.05 " : phold;
        const Choices with_lookahead{
            {{models::phold, crowd + "--lookahead 1 --mean 1.5 --whole-delays --end 4"},
             {models::phold, crowd + "--lookahead 0.8 --end 3"},
             {models::phold, phold + "--end 8"}}};
        const Choices without{{{models::phold, phold + "--lookahead 0 --whole-delays --end 4"},
                               {models::phold, phold + "--lookahead 0 --end 8"},
                               {gossip, "--end 6"}}};
        std::tie(setup, options) = (has_lookahead ? with_lookahead : without)[seed % without.size()];
        options += " --seed " + std::to_string(seed);
    }

    bool has_defaults;
    bool has_lookahead;
    NetworkShape shape;
    std::string engine_options;
    ModelSetup setup;
    std::string options;
};

}  // namespace

class SeededSchedules : public ::testing::TestWithParam<std::uint64_t> {};

TEST_P(SeededSchedules, MatchTheOracle) {
    Summary total;
    int with_defaults = 0;
    int with_rollbacks = 0;
    int with_defaults_and_safe_events = 0;
    for (std::uint64_t seed = 100 * GetParam(); seed < 100 * (GetParam() + 1) && !HasFailure(); ++seed) {
        const SeededRun run(seed);
        const Summary summary =
            expect_oracle_answer(run.setup, run.options, run.shape, run.engine_options).summary;
        EXPECT_EQ(summary.processed, summary.committed + summary.rolled_back);
        if (run.has_defaults) ++with_defaults;
        if (summary.rollbacks > 0) ++with_rollbacks;
        if (run.has_defaults && run.has_lookahead && summary.committed_at_once > 0) {
            ++with_defaults_and_safe_events;
        }
        total.cancelled_rma += summary.cancelled_rma;
        total.cancelled_messages += summary.cancelled_messages;
    }
    EXPECT_GE(with_defaults, 50);
    EXPECT_GT(with_rollbacks, 90);
    EXPECT_GT(with_defaults_and_safe_events, 8);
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
        const Summary summary = expect_oracle_answer(models::phold, options + std::to_string(seed), shape,
                                                     "--placement model --cancel-via rma")
                                    .summary;
        EXPECT_GT(summary.rollbacks, 0U);
        EXPECT_GT(summary.cancelled_rma, 0U);
    }
}

TEST(TimeWarp, HoldsARacingRankBackWithinASmallMemory) {
    const Summary summary = expect_oracle_answer(models::phold, "--objects 200 --remote 0.01 --end 100",
                                                 {.ranks = 2, .slow_rank = 0},
                                                 "--placement model --memory 32K --optimism unlimited")
                                .summary;
    EXPECT_GT(summary.rollbacks, 0U);
    EXPECT_LE(summary.peak_memory_bytes, 32U << 10);
    EXPECT_THAT(summary.notes, ::testing::Contains(HasSubstr("--memory")));
}

TEST(TimeWarp, AFloodedRankLevelsOff) {
    for (const char* end : {"--end 40", "--end 400"}) {
        const Outcome outcome = expect_oracle_answer(flood, end, {.ranks = 4, .slow_rank = 0},
                                                     "--placement model --memory 256K --optimism unlimited");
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
                                    {.ranks = 4, .latency = 1e-6}, "--placement model --optimism " + optimism)
            .summary;
    };
    const Summary unlimited = run("unlimited");
    EXPECT_THAT(unlimited.notes, ::testing::Contains(HasSubstr("rolled back")));
    EXPECT_LT(3 * run("adaptive").rolled_back, unlimited.rolled_back);
    EXPECT_LT(3 * run("0.2").rolled_back, unlimited.rolled_back);
}

}  // namespace lazywarp::test
