// Comparing designs: ranges, a baseline, common random numbers, and the records of each run.
#include <fmt/format.h>

#include "core/cli/sweep_range.hpp"
#include "core/format/trace_reader.hpp"
#include "core/tools/tools.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

struct Caller {
    Time duration = 0;

    LW_PROCESS(ctx)
        ctx.spawn(0, Caller{}, ctx.random("arrivals").exponential(1));
        duration = ctx.random("service").exponential(ctx.config<double>());
        ctx.record("calls", {{"time", ctx.now()}, {"duration", duration}});
        ctx.level("arrived", 1);
        LW_WAIT(ctx.use(0, duration));
    LW_END
};

/// M/M/c, with arrivals at a rate of 1.
void call_centre(Model& model) {
    model.set_config(model.parameter("service", 1.2, ""));
    model.spawn(model.add(1, Facility(model.parameter("agents", 2U, "", 1))), Caller{});
    model.set_default_end(100);
}

/// By Erlang's C formula.
double mean_wait_with(int agents, double load) {
    double blocking = 1;
    for (int n = 1; n <= agents; ++n) blocking = load * blocking / (n + load * blocking);
    return blocking / (1 - load / agents * (1 - blocking)) * load / (agents - load);
}

/// Draws from named streams in `start` and in static handlers, and keeps some of it outside its saved state.
struct Diceplayer {
    std::uint64_t luck = 0;
    std::vector<std::uint64_t> throws;

    void start(Context& ctx) {
        luck = ctx.random("dice").bits() + ctx.random("dice").bits();
        ctx.send(ctx.self(), 0, 0);
    }
    static void on(Context& ctx, int /*turn*/) {
        ctx.send(ctx.random("dice").below(ctx.object_count()), ctx.random("pause").exponential(1), 0.0);
    }
    void on(Context& ctx, double /*turn*/) {
        throws.push_back((luck + ctx.random("dice").bits()) % 6);
        ctx.send(ctx.self(), 0.1 * static_cast<double>(throws.back()), 0);
    }

    LW_MEMBERS(throws)
};

}  // namespace

TEST(Comparison, ARangeHasBothEndsAndNoErrorsOfRounding) {
    const std::map<std::string, std::vector<std::string>> ranges{
        {"0.1:0.5:0.1", {"0.1", "0.2", "0.3", "0.4", "0.5"}},
        {"-0.3:0.35:0.3", {"-0.3", "0", "0.3"}},
        {"30:10:-10", {"30", "20", "10"}},
        {"1e-3:2e-3:5e-4", {"0.001", "0.0015", "0.002"}},
        {"5:5:1", {"5"}},
        {"100KB:300KB:100KB", {"100KB", "200KB", "300KB"}}};
    for (const auto& [word, values] : ranges) EXPECT_EQ(detail::expand_range(word, 100), values) << word;
    for (const char* word : {"fat-tree:k=4", "a:b:c", "1:2", "8:30:00,9:00:00", "1:2:3,4"})
        EXPECT_EQ(detail::expand_range(word, 100), std::nullopt) << word;

    EXPECT_EQ(run_model(call_centre, "--sweep agents=1:5:2").summary.sweep.size(), 3U);
    const std::map<std::string, std::string> mistakes{
        {"--sweep agents=1:5:0", "step does not lead"},
        {"--sweep agents=5:1:1", "step does not lead"},
        {"--sweep agents=1:1e30:1", "over 100000 values"},
        {"--sweep agents=1MB:2GB:1MB", "the same unit"},
        {"--baseline agents=1", "which no --sweep does"},
        {"--sweep agents=1,2 --baseline agents=3", "not among its swept values"},
        {"--sweep agents=1,2 --baseline agents=1 --baseline agents=2", "twice"},
        {"--sweep agents=1,2 --baseline 1", "such as servers=2"}};
    for (const auto& [words, message] : mistakes)
        EXPECT_THAT(run_model(call_centre, words).error, HasSubstr(message));
}

TEST(Comparison, EachPointIsComparedWithTheOneThatHasTheBaselinesValues) {
    const ScratchFolder folder;
    const std::string words =
        "--sweep service=0.5:1.5:0.5 --sweep agents=2,3 --baseline service=1.0 --replications 4";
    const Summary summary =
        run_model(call_centre, words + " --csv " + folder / "r.csv", {.ranks = 3}).summary;
    for (std::size_t point = 0; point < 6; ++point) {
        const Difference gap = summary.sweep.at(point).differences.at("utilization");
        const double expected = summary.sweep[point].results.at("utilization") -
                                summary.sweep[2 + point % 2].results.at("utilization");
        EXPECT_NEAR(gap.mean, expected, 1e-12);
        EXPECT_EQ(gap.low == gap.high, point / 2 == 1);
        // The named stream has kept the arrivals as they were.
        EXPECT_EQ(summary.sweep[point].differences.at("arrived").high, 0);
    }
    EXPECT_THAT(content_of(folder / "r.csv"),
                HasSubstr("runs_with,difference,difference_low,difference_high"));
    EXPECT_THAT(run_model(call_centre, "--sweep agents=2,3 --baseline agents=2 --json").out,
                HasSubstr(R"("differences":{"arrived":{"mean":0.0,"low":null,"high":null})"));
}

TEST(Comparison, PairedIntervalsAreNarrowerAndHoldTheDifferenceOfTwoQueues) {
    const Summary summary =
        run_model(call_centre,
                  "--sweep service=1.2,1.3 --baseline service=1.2 --replications 20 --end 2000 --warm-up 50")
            .summary;
    const Difference gap = summary.sweep.at(1).differences.at("mean_wait");
    const double truth = mean_wait_with(2, 1.3) - mean_wait_with(2, 1.2);
    EXPECT_LT(gap.low, truth);
    EXPECT_GT(gap.high, truth);
    const auto [low, high] = summary.sweep[1].intervals.at("mean_wait");
    EXPECT_LT(gap.high - gap.low, (high - low) / 2);
}

TEST(Comparison, NamedStreamsAreRolledBackMovedAndStoredWithTheirObject) {
    const auto setup = [](Model& model) { model.add<Diceplayer>(20); };
    const Oracle oracle(setup, "--end 30");
    oracle.expect_answer({}, "--check");
    std::uint64_t rollbacks = 0;
    for (std::uint64_t seed = 1; seed <= 12; ++seed) {
        const NetworkShape shape = random_shape(seed, 5);
        rollbacks +=
            oracle.expect_answer(shape, seed % 2 == 0 ? "--placement random" : random_timewarp_options(shape))
                .summary.rollbacks;
    }
    EXPECT_GT(rollbacks, 0U);
    const ScratchFolder folder;
    run_model(setup, "--end 12 --checkpoint " + folder / "c");
    oracle.expect_answer({.ranks = 2}, "--resume " + folder / "c");
    EXPECT_NE(run_model(setup, "--end 30 --seed 2").summary.digest,
              run_model(setup, "--end 30").summary.digest);
}

TEST(Comparison, AnExperimentKeepsTheRecordsOfEachRunThatCounts) {
    const ScratchFolder folder;
    const auto run = [&](const std::string& name, const std::string& words, int ranks) {
        const Outcome outcome =
            run_model(call_centre, fmt::format("{} --trace {}", words, folder / name), {.ranks = ranks});
        EXPECT_EQ(outcome.error, "");
        return detail::TraceReader(folder / name);
    };
    const std::string design = "--sweep service=1,1.2 --replications 3 --seed 5";
    EXPECT_EQ(run("plain", design + " --checkpoint " + folder / "c", 1).find("/records/calls"), nullptr);
    const detail::TraceReader kept = run("kept", design + " --trace-records --checkpoint " + folder / "c", 1);

    std::vector<double> of_one_run;
    kept.scan("/records/calls", [&](const detail::TableBlock& block) {
        for (std::size_t row = 0; row < block.rows; ++row) {
            if (block.find("point")->at<std::uint64_t>(row) == 1 &&
                block.find("seed")->at<std::uint64_t>(row) == 6)
                of_one_run.push_back(block.find("duration")->at<double>(row));
        }
    });
    std::vector<double> alone;
    run("alone", "--seed 6", 1).scan("/records/calls", [&](const detail::TableBlock& block) {
        for (std::size_t row = 0; row < block.rows; ++row)
            alone.push_back(block.find("duration")->at<double>(row));
    });
    EXPECT_GT(alone.size(), 50U);
    EXPECT_EQ(of_one_run, alone);

    EXPECT_EQ(detail::first_difference(kept, run("spread", design + " --trace-records", 9)), std::nullopt);
    EXPECT_EQ(detail::first_difference(
                  kept, run("resumed", design + " --trace-records --resume " + folder / "c", 2)),
              std::nullopt);
    EXPECT_LT(run("early", design + " --trace-tables records --trace-to 50", 1).find("/records/calls")->rows,
              kept.find("/records/calls")->rows * 2 / 3);
}

TEST(Comparison, EachNoteHasItsCodeAlsoFromAStoredRun) {
    using ::testing::ElementsAre;
    EXPECT_THAT(run_model(call_centre, "--service 5 --end 2000 --check").summary.note_codes,
                ElementsAre("check-passed", "queue-grows"));
    const ScratchFolder folder;
    const std::string words = "--service 5 --end 2000 --replications 1 --check --checkpoint " + folder / "c";
    for (int turn = 0; turn < 2; ++turn) {
        const Summary summary = run_model(call_centre, words).summary;
        EXPECT_THAT(summary.note_codes, ElementsAre("no-interval", "trend", "queue-grows", "check-passed"));
        EXPECT_THAT(summary.notes.at(2), HasSubstr("For --seed 1: A queue seems to grow"));
    }
}

}  // namespace lazywarp::test
