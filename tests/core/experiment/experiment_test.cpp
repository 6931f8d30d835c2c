#include "comm/host.hpp"
#include "core/cli/launch.hpp"
#include "core/experiment/run_record.hpp"
#include "core/experiment/run_values.hpp"
#include "core/format/checkpoint_file.hpp"
#include "core/format/json/summary_json.hpp"
#include "core/format/trace_reader.hpp"
#include "models/models.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

struct Desk {
    double gap;
    std::uint64_t bad_seed;
};

struct Shopper {
    LW_PROCESS(ctx)
        ctx.spawn(0, Shopper{}, ctx.random().exponential(ctx.config<Desk>().gap));
        LW_WAIT(ctx.use(0, ctx.random().exponential(1)));
        if (ctx.now() > 20 && ctx.config<Desk>().bad_seed == 0) throw Error("the roof fell in");
        ctx.count("served");
    LW_END
};

/// M/M/1. It fails for the seeds from `--bad-seed` on.
void shop(Model& model) {
    const double gap = model.parameter("gap", 2.0, "", 1.1);
    const std::uint64_t bad_seed = model.parameter("bad-seed", ~std::uint64_t{0}, "");
    model.spawn(model.add("till", Facility(model.parameter("tills", 1U, "", 1))), Shopper{});
    model.set_config(Desk{gap, bad_seed - std::min(bad_seed, model.seed())});
    model.set_default_end(100);
}

/// All that must not depend on the ranks.
std::string findings_of(const Outcome& outcome) {
    Summary kept;
    kept.digest = outcome.summary.digest;
    kept.committed = outcome.summary.committed;
    kept.stop_reason = outcome.summary.stop_reason;
    kept.results = outcome.summary.results;
    kept.intervals = outcome.summary.intervals;
    kept.replications = outcome.summary.replications;
    kept.sweep = outcome.summary.sweep;
    kept.runs_with = outcome.summary.runs_with;
    std::ostringstream json;
    detail::write_summary_json(json, kept,
                               [](std::size_t /*point*/, std::size_t /*index*/, Replication& /*run*/) {});
    return json.str() + outcome.error;
}

/// It has a patient with the chance `--chance`, and then two stays whose mean is 10.
struct Ward {
    Tally stays;

    static void start(Context& ctx) { ctx.send(ctx.self(), 1, 0); }
    void on(Context& ctx, int /*arrival*/) {
        if (!ctx.random().chance(ctx.config<double>())) return;
        for (const double stay : {9, 11}) stays.add(stay);
        ctx.tally("named", 10);
        ctx.count("patients");
        ctx.level("beds", 1);
    }
    void finish(Report& report) const {
        report.mean("stay", stays);
        report.deviation("spread", stays);
        report.sum("days", stays.sum());
        if (stays.count() == 0) return;
        report.minimum("shortest", 9);
        report.maximum("longest", 11);
    }
};

void ward(Model& model) {
    model.add<Ward>();
    model.add("idle", Facility());
    model.set_config(model.parameter("chance", 0.3, ""));
    model.set_default_end(2);
}

std::uint64_t runs_with_a_patient(const std::vector<Replication>& runs) {
    return static_cast<std::uint64_t>(std::count_if(
        runs.begin(), runs.end(), [](const Replication& run) { return run.results.at("days") > 0; }));
}

/// Its one observation lies from 8.95 to 9, which a histogram rounds to 9.
struct NearlyNine {
    static void start(Context& ctx) { ctx.tally("x", 8.95 + 0.05 * ctx.random().uniform()); }
};

/// What a program prints on standard output.
std::string printed_by(const ModelSetup& setup, const std::vector<std::string>& words) {
    std::ostringstream out;
    std::ostringstream err;
    SimulatedNetwork({}).run([&](comm::Transport& transport) {
        detail::launch(transport, {{"test", "", setup}, words, "test"}, {out, err});
    });
    return out.str();
}

/// Counts how often a model is set up.
struct Counted {
    int set_ups = 0;
    ModelSetup setup = [this](Model& model) { ++set_ups, shop(model); };
};

}  // namespace

TEST(Experiment, IntervalsCoverTheoryNineteenTimesInTwenty) {
    const auto runs = run_model(shop, "--replications 5000 --warm-up 30 --end 530").summary.replications;
    const Summary first = run_model(shop, "--replications 5 --warm-up 30 --end 530").summary;
    int covered = 0;
    for (std::size_t start = 0; start < runs.size(); start += 5) {
        Tally tally;
        for (const Replication& run : std::span(runs).subspan(start, 5))
            tally.add(run.results.at("till.utilization"));
        const double half = 2.7764451052 * std::sqrt(tally.variance() / 5);
        covered += std::abs(tally.mean() - 0.5) <= half ? 1 : 0;
        if (start > 0) continue;
        EXPECT_NEAR(first.intervals.at("till.utilization")[0], tally.mean() - half, 1e-9);
        EXPECT_NEAR(first.intervals.at("till.utilization")[1], tally.mean() + half, 1e-9);
    }
    EXPECT_TRUE(covered >= 930 && covered <= 970) << covered;
}

TEST(Experiment, GivesOneAnswerOnAnyRanksAlsoWithFewerRunsThanRanks) {
    const std::array designs{"--replications 7 --warm-up 10",
                             "--replications 2",
                             "--sweep gap=2,3 --sweep tills=1,2",
                             "--precision served=0.06 --precision till.utilization=0.1 --sweep gap=2,4",
                             "--replications 30 --bad-seed 12",
                             "--precision served=0.2 --bad-seed 11",
                             "--replications 4 --sweep bad-seed=9,3,2"};
    for (std::uint64_t seed = 1; seed <= 8 * designs.size() && !HasFailure(); ++seed) {
        const char* design = designs[seed % designs.size()];
        EXPECT_EQ(findings_of(run_model(shop, design, random_shape(seed, 9))),
                  findings_of(run_model(shop, design)))
            << design;
    }
    const std::string options = "--objects 40 --remote 0.5 --end 10 --replications 3";
    const Outcome shared = run_model(models::phold, options, {.ranks = 8});
    EXPECT_EQ(findings_of(shared), findings_of(run_model(models::phold, options)));
    EXPECT_GT(shared.summary.rollbacks, 0U);
}

TEST(Experiment, AnyReplicationCanBeRunAlone) {
    const Summary summary =
        run_model(shop, "--seed 40 --replications 3 --sweep tills=1,2 --sweep gap=5,1.5", {.ranks = 2})
            .summary;
    ASSERT_EQ(summary.sweep.size(), 4U);
    using Values = decltype(SweepPoint::parameters);
    EXPECT_EQ(summary.sweep[1].parameters, (Values{{"tills", std::uint64_t{1}}, {"gap", 1.5}}));
    const Replication& run = summary.sweep[1].replications.at(2);
    const Summary alone = run_model(shop, "--seed 42 --tills 1 --gap 1.5").summary;
    EXPECT_EQ(run.seed, 42U);
    EXPECT_EQ(run.digest, alone.digest);
    EXPECT_EQ(run.results, alone.results);
}

TEST(Experiment, PrecisionStopsAtTheFirstCountThatHasIt) {
    const auto share = [](const Summary& summary) {
        return summary.intervals.at("served")[1] / summary.results.at("served") - 1;
    };
    const Summary summary = run_model(shop, "--precision served=0.03").summary;
    EXPECT_LE(share(summary), 0.03);
    EXPECT_GT(
        share(run_model(shop, "--replications " + std::to_string(summary.replications.size() - 1)).summary),
        0.03);
    const Summary capped = run_model(shop, "--precision served=0.001 --replications 12").summary;
    EXPECT_EQ(capped.replications.size(), 12U);
    EXPECT_THAT(capped.notes, ::testing::Contains(HasSubstr("served is not yet within 0.001")));
}

TEST(Experiment, CountsOnlyTheRunsThatHadAnObservationExceptInTotals) {
    const Summary summary = run_model(ward, "--replications 200", {.ranks = 3}).summary;
    const std::uint64_t busy = runs_with_a_patient(summary.replications);
    ASSERT_TRUE(busy > 40 && busy < 80) << busy;
    for (const auto& [name, value] : std::map<std::string, double>{{"stay", 10},
                                                                   {"named", 10},
                                                                   {"named_p95", 10},
                                                                   {"spread", std::sqrt(2)},
                                                                   {"shortest", 9},
                                                                   {"longest", 11}}) {
        EXPECT_DOUBLE_EQ(summary.results.at(name), value) << name;
        EXPECT_EQ(summary.runs_with.at(name), busy) << name;
    }
    EXPECT_EQ(summary.intervals.at("stay"), (std::array{10.0, 10.0}));

    const double share = static_cast<double>(busy) / 200;
    EXPECT_NEAR(summary.results.at("days"), 20 * share, 1e-12);
    EXPECT_NEAR(summary.results.at("patients"), share, 1e-12);
    EXPECT_NEAR(summary.results.at("beds"), share / 2, 1e-12);
    EXPECT_NEAR(summary.intervals.at("patients")[1], summary.intervals.at("days")[1] / 20, 1e-12);
    EXPECT_EQ(summary.runs_with.at("days"), 200U);
    EXPECT_EQ(summary.runs_with.at("patients"), busy);

    EXPECT_EQ(summary.runs_with.at("idle.utilization"), 200U);
    for (const char* name : {"idle.mean_wait", "idle.wait_p50"}) {
        EXPECT_EQ(summary.runs_with.at(name), 0U);
        EXPECT_EQ(summary.results.at(name), 0);
        EXPECT_FALSE(summary.intervals.contains(name));
    }
    for (const Replication& run : summary.replications)
        EXPECT_EQ(std::count(run.empty.begin(), run.empty.end(), "stay"),
                  run.results.at("stay") == 0 ? 1 : 0);
}

TEST(Experiment, SaysInEachOutputHowManyRunsHadAResult) {
    const ScratchFolder folder;
    const std::string design = "--replications 20 --sweep chance=0.3,1,0 --checkpoint " + folder / "c";
    const Outcome first = run_model(ward, design + " --csv " + folder / "r.csv" + " --trace " + folder / "t");
    const std::uint64_t busy = runs_with_a_patient(first.summary.sweep.at(0).replications);
    EXPECT_EQ(first.summary.sweep.at(0).runs_with.at("stay"), busy);
    const std::string count = std::to_string(busy);
    EXPECT_THAT(
        content_of(folder / "r.csv"),
        AllOf(HasSubstr("replications,runs_with\n"), HasSubstr("0.3,0,stay,10,10,10,20," + count + '\n'),
              HasSubstr("1,1,stay,10,10,10,20,20\n"), HasSubstr("0,2,stay,0,nan,nan,20,0\n")));
    // The idle facility has four empty results in each run, and a ward without a patient two more.
    EXPECT_EQ(detail::TraceReader(folder / "t").find("/empty")->rows, 60 * 4 + (40 - busy) * 2);
    const Outcome resumed = run_model(ward, design);
    EXPECT_THAT(resumed.err, HasSubstr("has 60 of the runs already"));
    EXPECT_EQ(findings_of(resumed), findings_of(first));

    EXPECT_THAT(printed_by(ward, {"--replications", "20"}),
                AllOf(::testing::ContainsRegex("stay +10 +10 to 10 +" + count + " of 20\n"),
                      ::testing::ContainsRegex("idle.mean_wait +- +- +0 of 20\n")));
    EXPECT_THAT(printed_by(ward, {"--replications", "20", "--json"}),
                AllOf(HasSubstr(R"("stay":)" + count + R"(},"replications":[{"seed":1,)"),
                      HasSubstr(R"("stay":10},"empty":["idle.mean_wait")")));
    run_model(ward, "--chance 0 --csv " + folder / "one.csv");
    EXPECT_THAT(content_of(folder / "one.csv"), HasSubstr("0,stay,0,nan,nan,1,0\n"));
}

TEST(Experiment, PrecisionWaitsForTenRunsWithAnObservation) {
    const Summary summary = run_model(ward, "--precision stay=0.01").summary;
    EXPECT_EQ(summary.runs_with.at("stay"), 10U);
    EXPECT_GT(summary.replications.size(), 10U);
    EXPECT_THAT(run_model(ward, "--precision stay=0.01 --replications 12").summary.notes,
                ::testing::Contains(HasSubstr("had an observation of stay")));
}

TEST(Experiment, TheIntervalOfAQuantileAllowsForItsRounding) {
    const auto setup = [](Model& model) { model.add<NearlyNine>(); };
    const Summary summary = run_model(setup, "--precision x_p50=0.001 --replications 30").summary;
    EXPECT_EQ(summary.results.at("x_p50"), 9);
    EXPECT_EQ(summary.intervals.at("x_p50"), (std::array{8.9375, 9.0625}));
    EXPECT_NEAR(summary.results.at("x"), 8.975, 0.01);
    EXPECT_EQ(summary.replications.size(), 30U);
    EXPECT_THAT(summary.notes, ::testing::Contains(HasSubstr("its histogram rounds it by up to 0.0069")));
}

TEST(Experiment, KeepsAValueInAboutItsEightBytes) {
    constexpr std::size_t names = 2000;
    constexpr std::size_t runs = 1000;
    std::map<std::string, double> results;
    for (std::size_t name = 0; name < names; ++name)
        results["station_" + std::to_string(name) + ".mean_wait"] = 1;
    detail::ResultKinds kinds(names, detail::ResultKind::average);
    kinds.front() = detail::ResultKind::empty;
    detail::RunValues values;
    const std::size_t before = comm::resident_bytes();
    for (std::size_t run = 0; run < runs; ++run) values.add(results, kinds);
    // The margin is for the sanitizers' own records.
    EXPECT_LT(comm::resident_bytes(), before + 16 * names * runs);
    Replication last;
    values.fill(runs - 1, last);
    EXPECT_EQ(last.results, results);
    EXPECT_EQ(last.empty, std::vector{results.begin()->first});
}

TEST(Experiment, RefusesAPlacementThatFitsOnlySomePointsBeforeAnyRun) {
    const ScratchFolder folder;
    const Outcome outcome =
        run_model(models::phold,
                  "--end 1 --sweep objects=4,6 --checkpoint " + folder / "c" + " --load-placement " +
                      folder.write("p", "first,last,rank\n0,3,0\n"),
                  {.ranks = 2});
    EXPECT_TRUE(outcome.is_usage_error);
    EXPECT_THAT(outcome.error,
                AllOf(HasSubstr("with --objects 6"), HasSubstr("places 4 objects, but the model has 6")));
    EXPECT_FALSE(std::filesystem::exists(folder / "c"));
}

TEST(Experiment, ZerosAloneAreNoPrecision) {
    const Summary summary = run_model(shop, "--precision till.lost=0.1 --replications 15").summary;
    EXPECT_EQ(summary.replications.size(), 15U);
    EXPECT_THAT(summary.notes, ::testing::Contains(HasSubstr("mean of till.lost is 0")));
}

TEST(Experiment, WarnsOfOptionsThatItsRunsIgnoreAndKeepsATraceOfOtherStatistics) {
    const ScratchFolder folder;
    EXPECT_THAT(run_model(shop, "--replications 4 --optimism 5", {.ranks = 2}).err,
                HasSubstr("--optimism does not apply"));
    for (const std::string design : {"--replications 2", "--seed 1"}) {
        const std::string options = design + " --trace " + folder / design.substr(2, 4);
        run_model(shop, options + " --warm-up 5");
        EXPECT_EQ(run_model(shop, options + " --warm-up 5").err, "");
        EXPECT_THAT(run_model(shop, options + " --warm-up 9").err, HasSubstr(".earlier"));
    }
}

TEST(Experiment, OneReplicationHasNoIntervalAndSaysSo) {
    const Summary summary = run_model(shop, "--replications 1").summary;
    EXPECT_TRUE(summary.intervals.empty());
    EXPECT_THAT(summary.notes, ::testing::Contains(HasSubstr("no interval")));
}

TEST(Experiment, RefusesBadInputBeforeAnyRun) {
    const ScratchFolder folder;
    for (const auto& [options, message] :
         {std::pair{"--sweep gaps=2,3", "no parameter 'gaps'; it has gap, bad-seed, tills"},
          {"--sweep gap=2,3,1", "with --gap 1: --gap must be a number of at least 1.1"},
          {"--sweep gap=2,", "not ''"},
          {"--sweep gap", "a parameter and its values"},
          {"--sweep gap=2 --sweep gap=3", "gap twice"},
          {"--sweep gap=2 --gap 3", "both given and swept"},
          {"--sweep seed=2", "no parameter 'seed'"},
          {"--sweep gap=2,3 --replications 60000", "120000 runs, which is more than the limit of 100000"},
          {"--replications 0", "from 1 to 100000"},
          {"--precision server=0.1", "unknown result 'server'; the model has served, till."},
          {"--precision served=2", "from 1e-09 to 1"},
          {"--precision served=0.1 --replications 1", "at least 2"},
          {"--replications 2 --csv /nowhere/a.csv", "/nowhere/a.csv"}}) {
        const Outcome outcome = run_model(shop, options + (" --checkpoint " + folder / "c"), {.ranks = 3});
        EXPECT_THAT(outcome.error, HasSubstr(message));
        EXPECT_TRUE(outcome.is_usage_error) << options;
        EXPECT_FALSE(std::filesystem::exists(folder / "c")) << options;
    }
}

TEST(Experiment, AModelsOwnParameterWinsOverTheOption) {
    const auto setup = [](Model& model) { model.add<Signal>(model.parameter("replications", 1U, "")); };
    EXPECT_TRUE(run_model(setup, "--replications 3").summary.replications.empty());
}

TEST(Experiment, ASweepMayReplaceADefaultThatTheModelRefuses) {
    const auto setup = [](Model& model) {
        if (model.parameter("size", 0, "") == 0) throw UsageError("give --size");
        model.add<Signal>();
    };
    EXPECT_EQ(run_model(setup, "--sweep size=1,2").summary.sweep.size(), 2U);
}

TEST(Experiment, AFailedRunIsNamedAndTheFinishedOnesAreKept) {
    const ScratchFolder folder;
    const Outcome outcome = run_model(
        shop, "--sweep gap=3 --replications 9 --bad-seed 5 --csv " + folder / "r.csv", {.ranks = 3});
    EXPECT_THAT(outcome.error,
                AllOf(HasSubstr("the run with --gap 3 --seed 5 failed"), HasSubstr("the roof fell in")));
    EXPECT_THAT(content_of(folder / "r.csv"), ::testing::ContainsRegex("3,0,served,[^\n]*,4,4\n"));
}

TEST(Experiment, RepeatsOnlyThoseRunsOfAnOlderCheckpointThatMayHaveHadEmptyResults) {
    const ScratchFolder folder;
    const auto setup = [](Model& model) {
        model.add<Ward>();
        model.set_config(0.7);
    };
    const Outcome whole = run_model(setup, "--end 2 --replications 20 --checkpoint " + folder / "new");
    const std::uint64_t busy = runs_with_a_patient(whole.summary.replications);
    ASSERT_TRUE(busy < 20 && whole.summary.replications.front().results.at("stay") == 10);
    {
        detail::CheckpointReader reader(folder / "new");
        const detail::Claim claim(folder / "old");
        detail::CheckpointWriter writer(claim);
        writer.append(reader.header().encode());
        while (!reader.is_at_end()) {
            const detail::Bytes stored = reader.next_block();
            detail::ByteReader in(stored);
            detail::Bytes block;
            put_text(block, in.get_text());
            auto run = detail::RunRecord::decode(in.rest());
            run.kinds.reset();
            block.append(run.encode());
            writer.append(block);
        }
        writer.publish();
    }
    const Outcome resumed =
        run_model(setup, "--end 2 --replications 20 --resume " + folder / "old", {.ranks = 2});
    EXPECT_EQ(findings_of(resumed), findings_of(whole));
    EXPECT_THAT(resumed.err, HasSubstr("note: " + std::to_string(20 - busy) + " stored runs do not count"));
}

TEST(Experiment, ResumesWithoutRepeatingFinishedRuns) {
    const ScratchFolder folder;
    const std::string design = "--replications 40 --sweep gap=2,3 ";
    const Outcome whole = run_model(shop, design);
    const Outcome stopped = run_model(shop, design + "--checkpoint " + folder / "c",
                                      {.ranks = 3, .erratic = false, .signal_at = 0.0005});
    ASSERT_EQ(stopped.summary.stop_reason, "signal");
    const auto finished = static_cast<int>(stopped.summary.sweep.at(0).replications.size());
    const std::string stored = content_of(folder / "c");

    Counted resumed;
    EXPECT_EQ(findings_of(run_model(resumed.setup,
                                    design + "--resume " + folder / "c" + " --checkpoint " + folder / "c")),
              findings_of(whole));
    Counted again;
    EXPECT_EQ(findings_of(run_model(again.setup, design + "--checkpoint " + folder / "c")),
              findings_of(whole));
    EXPECT_LT(again.set_ups, 6);
    EXPECT_LE(resumed.set_ups - again.set_ups, 80 - finished);

    const Outcome torn =
        run_model(shop, design + "--resume " + folder.write("torn", stored.substr(0, stored.size() - 9)));
    EXPECT_EQ(findings_of(torn), findings_of(whole));
    EXPECT_THAT(torn.err, HasSubstr("cut short"));
    EXPECT_THAT(run_model(shop, design + "--end 50 --resume " + folder / "c").error,
                HasSubstr("none of its runs"));
    EXPECT_THAT(run_model(shop, "--resume " + folder / "c").error, HasSubstr("of an experiment"));
}

}  // namespace lazywarp::test
