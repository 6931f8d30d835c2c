#include "tests/core/process/play.hpp"
#include "tests/support/bundled_runs.hpp"

namespace lazywarp::test {
namespace {

/// Observes its time at each whole time.
struct Metronome {
    Tally tally;
    Level level;
    Histogram histogram;
    int ticks = 0;

    void start(Context& ctx) { on(ctx, 0); }
    void on(Context& ctx, int /*tick*/) {
        tally.add(ctx.now());
        histogram.add(ctx.now());
        level.set(ctx.now(), ctx.now());
        ++ticks;
        ctx.tally("named", ctx.now());
        ctx.count("count");
        ctx.level("rising", 1);
        ctx.send(ctx.self(), 1, 0);
    }
    void finish(Report& report) const {
        report.mean("tally", tally);
        report.sum("own_mean", tally.mean());
        report.quantiles("tally", histogram);
        report.mean("level", level);
        report.sum("ticks", ticks);
    }
    LW_MEMBERS(tally, level, histogram, ticks)
};

/// Stops the run at its `--after`th event, which it has from the others at random.
struct Quitter {
    int heard = 0;

    static void start(Context& ctx) { ctx.send(ctx.self(), 1, 0); }
    void on(Context& ctx, int /*hop*/) {
        if (++heard == ctx.config<int>() && ctx.self() % 3 == 0) ctx.stop();
        if (heard > 3 * ctx.config<int>()) throw Error("it has run on");
        ctx.tally("time", ctx.now());
        ctx.send(ctx.random().below(ctx.object_count()), ctx.config<Time>() + ctx.random().below(4) * 0.25,
                 0);
    }
    void finish(Report& report) const {
        report.maximum("now", report.now());
        report.sum("heard", heard);
    }
};

void quitters(Model& model) {
    model.add<Quitter>(model.parameter<ObjectId>("objects", 12, ""));
    model.set_config(model.parameter("after", 30, ""));
    const Time lookahead = model.parameter("lookahead", 0.0, "");
    model.set_config(lookahead);
    model.set_lookahead(lookahead);
}

struct Queuer {
    LW_PROCESS(ctx)
        ctx.spawn(0, Queuer{}, ctx.random().exponential(ctx.config<Time>()));
        LW_WAIT(ctx.use(0, ctx.random().exponential(100)));
    LW_END
};

/// A hundred servers and more, which take some hundred units of time to fill.
void large_desk(Model& model) {
    model.spawn(model.add("desk", Facility(1000)), Queuer{});
    model.set_config(0.2);
}

}  // namespace

TEST(Histogram, HasTheStatedErrorAndMergesExactly) {
    Random random(1, 0);
    Histogram histogram;
    std::vector<double> values;
    for (int left = 20'000; left > 0; --left) {
        values.push_back(random.lognormal(1, 30) - 0.001);
        histogram.add(values.back());
    }
    std::sort(values.begin(), values.end());
    for (std::size_t rank = 1; rank <= values.size(); rank += 199)
        EXPECT_NEAR(histogram.quantile(static_cast<double>(rank) / 20'000) / values[rank - 1], 1, 1.0 / 128);
    EXPECT_THROW(histogram.add(NAN), std::invalid_argument);
    EXPECT_THROW(histogram.quantile(1.5), std::invalid_argument);
    histogram.reset();
    EXPECT_EQ(histogram.count(), 0U);

    const auto setup = [](Model& model) { model.add<Metronome>(5); };
    EXPECT_EQ(expect_oracle_answer(setup, "--end 100.5", {.ranks = 3}).summary.results.at("tally_p95"), 95);
}

TEST(Level, CountsFromAReset) {
    Level level;
    level.set(1, 100);
    level.reset(4);
    level.set(6, 10);
    level.add(8, 20);
    EXPECT_EQ(level.mean(14), (200 + 20 + 180) / 10.0);
    level.reset(14);
    EXPECT_EQ(level.mean(14), 30);
    EXPECT_EQ(level.area(15), 30);
}

TEST(WarmUp, AllOfTheLibrarysStatisticsCountFromIt) {
    const auto setup = [](Model& model) { model.add<Metronome>(); };
    const std::map<std::string, double> expected{
        {"tally", 7.5}, {"own_mean", 7.5}, {"tally_p50", 7}, {"tally_p95", 9}, {"tally_p99", 9},
        {"named", 7.5}, {"named_p50", 7},  {"named_p95", 9}, {"named_p99", 9}, {"count", 4},
        {"level", 7.5}, {"rising", 8.5},   {"ticks", 10}};
    const Outcome outcome = run_model(setup, "--end 10 --warm-up 6");
    EXPECT_EQ(outcome.summary.results, expected);
    EXPECT_EQ(outcome.summary.digest, run_model(setup, "--end 10").summary.digest);
    EXPECT_THAT(run_model(setup, "--end 10 --warm-up 10").error, HasSubstr("less than --end"));
}

TEST(WarmUp, TheCountsOfTheBundledModelsStartAtIt) {
    const std::map<std::string, std::vector<std::string>> counts{{"circuit", {"transitions", "output_ones"}},
                                                                 {"epidemic", {"infections"}},
                                                                 {"flow", {"generated", "absorbed"}},
                                                                 {"hypercube_fcfs", {"services"}},
                                                                 {"relay_torus", {"hops"}},
                                                                 {"sharks_stm", {"eaten"}}};
    for (const BundledRun& run : bundled_runs()) {
        if (!counts.contains(run.name)) continue;
        const Summary whole = run_model(run.setup, run.options).summary;
        const std::string half = std::to_string(whole.end / 2);
        const auto early = run_model(run.setup, run.options + " --end " + half).summary.results;
        const auto late = run_model(run.setup, run.options + " --warm-up " + half).summary.results;
        for (const std::string& name : counts.at(run.name)) {
            EXPECT_GT(early.at(name), 0) << name;
            EXPECT_EQ(early.at(name) + late.at(name), whole.results.at(name)) << name;
        }
    }
    EXPECT_THAT(run_model(models::phold, "--end 2 --warm-up 1").summary.notes,
                ::testing::Contains(HasSubstr("--warm-up has nothing to leave out")));
}

TEST(WarmUp, ResetsEveryKindOfResource) {
    const auto stage = [](Model& model) {
        model.add("f", Facility());
        model.add("s", Store());
        model.add("c", Container(9, 9));
        model.add("g", Signal());
    };
    const Actor::Part part{STEP(ctx.use(0, 6)), STEP(ctx.put(1, 0)), STEP(ctx.take(2, 4)),
                           STEP(ctx.notify(3))};
    const auto results = act(stage, {part, part}, "--warm-up 10 --end 14").summary.results;
    for (const auto& [name, value] : {std::pair{"f.utilization", 0.5},
                                      {"f.throughput", 0.25},
                                      {"f.mean_wait", 0},
                                      {"f.wait_p99", 0},
                                      {"s.mean_items", 1.5},
                                      {"c.mean_amount", 3},
                                      {"g.notifications", 1}})
        EXPECT_EQ(results.at(name), value) << name;
}

TEST(WarmUp, GivesOneAnswerUnderRollbacksMovesAndCheckpoints) {
    std::uint64_t restores = 0;
    const ScratchFolder folder;
    for (std::uint64_t seed = 1; seed <= 24 && !HasFailure(); ++seed) {
        const NetworkShape shape = random_shape(seed, 6);
        const ModelSetup setup = seed % 2 == 0 ? warehouse : fairground;
        const std::string options = seed % 2 == 0 ? "--warm-up 9 --end 16" : "--fields 1 --warm-up 2 --end 5";
        const std::string engine =
            seed % 6 < 2 ? "--placement random" : random_timewarp_options(shape) + " --memory 1G";
        restores += expect_oracle_answer(setup, options, shape, engine).summary.restores_by_coasting;
    }
    EXPECT_GT(restores, 0U);
    const std::string options = "--fields 1 --warm-up 2 --end 5";
    for (const double signal_at : {1e-4, 2e-3, 2e-2}) {
        const std::string path = folder / std::to_string(signal_at);
        run_model(fairground, options + " --checkpoint " + path, {.ranks = 2, .signal_at = signal_at});
        EXPECT_EQ(run_model(fairground, options + " --resume " + path).summary.results,
                  run_model(fairground, options).summary.results);
        EXPECT_THAT(run_model(fairground, "--fields 1 --end 9 --resume " + path).error,
                    HasSubstr("--warm-up 2, not 0"));
    }
}

TEST(Stop, EndsTheRunWithItsInstantOrALookaheadLater) {
    const Summary summary = run_model(quitters, "--objects 1 --after 1").summary;
    EXPECT_EQ(summary.stop_reason, "model");
    EXPECT_EQ(summary.results.at("now"), 1);
    EXPECT_EQ(run_model(quitters, "--objects 1 --after 1 --lookahead 2").summary.results.at("now"), 3);
    EXPECT_EQ(run_model(quitters, "--end 3").summary.stop_reason, "end-time");
    EXPECT_THAT(run_model(quitters, "--end 99 --warm-up 50").summary.notes,
                ::testing::Contains(HasSubstr("within its warm-up")));
}

TEST(Stop, ComesAtTheSameEventOnEveryEngine) {
    std::uint64_t rollbacks = 0;
    for (std::uint64_t seed = 1; seed <= 200 && !HasFailure(); ++seed) {
        constexpr std::array others{"--engine syncsim", "--engine simglobal", "--engine null-message",
                                    "--engine deadlock-recovery", "--placement random"};
        const NetworkShape shape = seed % 20 == 0 ? NetworkShape{} : random_shape(seed, 8);
        const std::string options = "--seed " + std::to_string(seed) +
                                    (seed % 4 < 2 ? " --lookahead 0.5" : "") +
                                    (seed % 9 == 0 ? " --objects 1" : "");
        const std::string engine =
            seed % 2 == 0 ? "--engine timewarp" + random_timewarp_options(shape) : others[seed % 5];
        const Summary summary = expect_oracle_answer(quitters, options, shape, engine).summary;
        EXPECT_EQ(summary.stop_reason, "model");
        rollbacks += summary.rollbacks;
    }
    EXPECT_GT(rollbacks, 1000U);
}

TEST(Stop, OutlastsACheckpoint) {
    const ScratchFolder folder;
    const Outcome whole = run_model(quitters, "--lookahead 2");
    for (const Time before_end : {1.0, -1.0}) {
        const std::string path = folder / std::to_string(before_end);
        run_model(quitters, "--lookahead 2 --checkpoint " + path + " --end " +
                                std::to_string(whole.summary.results.at("now") - before_end));
        expect_same_answer(run_model(quitters, "--lookahead 2 --resume " + path, {.ranks = 2}), whole);
    }
}

TEST(Bias, TheStartAndATrendAreNotedAndASteadyStateIsNot) {
    using ::testing::ElementsAre;
    EXPECT_THAT(run_model(large_desk, "--end 2400").summary.notes,
                ElementsAre(AllOf(HasSubstr("desk.utilization"), HasSubstr("try --warm-up"))));
    EXPECT_THAT(run_model(large_desk, "--end 100").summary.notes,
                ElementsAre(HasSubstr("desk.utilization (rising)")));
    EXPECT_THAT(run_model(large_desk, "--end 2400 --warm-up 600").summary.notes, ElementsAre());
    int false_alarms = 0;
    for (int seed = 1; seed <= 100; ++seed) {
        const std::string options = LAZYWARP_SOURCE
                                    "/models/examples/web_service.toml --warm-up 50 --end 1000 --seed " +
                                    std::to_string(seed);
        false_alarms += run_model(models::network, options).summary.notes.empty() ? 0 : 1;
    }
    EXPECT_LE(false_alarms, 5);
}

}  // namespace lazywarp::test
