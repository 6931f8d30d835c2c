#include <numeric>

#include "core/cli/launch.hpp"
#include "core/numbers/exact_sum.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

struct Reporter {
    static void finish(Report& report) {
        Tally tally;
        for (ObjectId i = 0; i <= report.self(); ++i) tally.add(1e6 + i);
        Level level;
        level.set(2, report.self());
        report.sum("sum", report.self());
        report.minimum("minimum", report.self() + 1);
        report.maximum("maximum", report.self());
        report.mean("mean", tally);
        report.deviation("deviation", tally);
        report.mean("level", level);
        report.mean("none", Tally{});
    }
};

/// Its data members may have the names of hooks.
struct Scribe {
    double start = 0;

    static void finish(Report& report) {
        if (report.self() == 0) {
            report.record("t", {{"x", 0}});
        } else {
            report.record("t", {{"x", 0.5}});
        }
    }
};

struct Waverer {
    static void finish(Report& report) {
        if (report.self() == 0) {
            report.sum("x", 1);
        } else {
            report.maximum("x", 1);
        }
    }
};

/// Only the second object has a NaN.
struct Spoiler {
    static void finish(Report& report) {
        const double value = report.self() == 1 ? std::nan("") : 1;
        Tally tally;
        tally.add(2);
        tally.add(value);
        Level level;
        level.set(0, value);
        report.sum("sum", value);
        report.minimum("minimum", value);
        report.maximum("maximum", value);
        report.mean("mean", value);
        report.mean("tally", tally);
        report.mean("level", level);
        report.deviation("deviation", tally);
    }
};

struct WideScribe {
    static void finish(Report& report) {
        report.record("t", {{"hash", report.config<std::uint64_t>()}, {"least", INT64_MIN}, {"flag", true}});
    }
};

struct EarlyStopper {
    Level level;

    void start(Context& ctx) {
        level.set(0, 46);
        ctx.level("by_name", 46);
        ctx.send(ctx.self(), 1, 0);
    }
    static void on(Context& ctx, int /*tick*/) { ctx.stop(); }
    void finish(Report& report) const {
        report.mean("member", level);
        report.sum("own_mean", level.mean(report.now()));
    }
};

}  // namespace

TEST(ExactSum, LosesNothingToCancellation) {
    detail::ExactSum sum;
    for (const double term : {1e308, 1e308, 3.0, 1e-300, -1e308, -1e308, -3.0}) sum.add(term);
    EXPECT_EQ(static_cast<double>(sum.value()), 1e-300);
    sum.add(HUGE_VAL);
    EXPECT_EQ(static_cast<double>(sum.value()), HUGE_VAL);
}

TEST(ExactSum, GivesTheSameBitsInAnyOrderAndGrouping) {
    Random random(1, 1);
    std::vector<double> terms(20'000);
    for (double& term : terms) term = random.normal(0, 1) * std::pow(2, random.below(80) - 40);
    std::set<detail::Extended> totals;
    for (std::size_t groups = 1; groups < 20; ++groups) {
        std::vector<detail::ExactSum> parts(groups);
        for (const double term : terms) parts[random.below(groups)].add(term);
        detail::ExactSum total;
        for (const auto& part : parts) total.add(part);
        totals.insert(total.value());
    }
    ASSERT_EQ(totals.size(), 1U);
    EXPECT_NEAR(static_cast<double>(*totals.begin() / std::accumulate(terms.begin(), terms.end(), 0.0L)), 1,
                1e-12);
}

TEST(Report, PoolsWhatAllObjectsReport) {
    const auto results =
        expect_oracle_answer([](Model& model) { model.add<Reporter>(3); }, "--end 10", {.ranks = 2})
            .summary.results;
    // The observations exceed a million by 0; 0, 1; 0, 1, 2.
    EXPECT_EQ(results.at("sum"), 3);
    EXPECT_EQ(results.at("minimum"), 1);
    EXPECT_EQ(results.at("maximum"), 2);
    EXPECT_DOUBLE_EQ(results.at("mean"), 1e6 + 2.0 / 3);
    EXPECT_NEAR(results.at("deviation"), std::sqrt(2.0 / 3), 1e-6);
    EXPECT_DOUBLE_EQ(results.at("level"), 0.8);
    EXPECT_EQ(results.at("none"), 0);
}

TEST(Report, NamesTheColumnsOfRecordsThatDisagree) {
    for (const int ranks : {1, 2}) {
        const ScratchFolder folder;
        EXPECT_THAT(run_model([](Model& model) { model.add<Scribe>(2); }, "--trace " + folder / "t.h5",
                              {.ranks = ranks})
                        .error,
                    HasSubstr("a row of /records/t has x (real), but another has x (integer)"));
    }
}

TEST(Report, RefusesOneNameUsedInTwoWays) {
    EXPECT_THAT(run_model([](Model& model) { model.add<Waverer>(2); }, "", {.ranks = 2}).error,
                HasSubstr("'x'"));
}

TEST(Report, KeepsANaNWhicheverObjectOrRankHasIt) {
    for (const int ranks : {1, 3}) {
        const auto setup = [](Model& model) { model.add<Spoiler>(3); };
        SimulatedNetwork({.ranks = ranks}).run([&](comm::Transport& transport) {
            std::ostringstream unread;
            const auto summary =
                detail::launch(transport, {{"test", "", setup}, {"--end", "1"}}, {unread, unread});
            const auto results = summary.value_or(Summary{}).results;
            EXPECT_EQ(results.size(), 7U);
            for (const auto& [name, value] : results) EXPECT_TRUE(std::isnan(value)) << name;
        });
    }
}

TEST(Report, RecordsNoIntegerThatATraceWouldTurnNegative) {
    const ScratchFolder folder;
    const auto error_for = [](std::uint64_t hash, const std::string& options) {
        const auto setup = [hash](Model& model) {
            model.add<WideScribe>();
            model.set_config(hash);
        };
        return run_model(setup, options).error;
    };
    constexpr std::uint64_t too_large = std::uint64_t{1} << 63;
    EXPECT_EQ(error_for(too_large - 1, "--trace " + folder / "t"), "");
    EXPECT_THAT(error_for(too_large, "--trace " + folder / "t"),
                HasSubstr("field 'hash' is beyond the range"));
    EXPECT_EQ(error_for(too_large, ""), "");
}

TEST(Report, HasEmptyLevelsAfterAStopWithinTheWarmUp) {
    const auto setup = [](Model& model) {
        model.add<EarlyStopper>();
        model.add("tank", Container(50, 46));
        model.add("desk", Facility());
    };
    const auto whole = run_model(setup, "--end 9").summary.results;
    const auto cut_short = run_model(setup, "--end 9 --warm-up 5").summary.results;
    const auto runs_with = run_model(setup, "--end 9 --warm-up 5 --replications 2").summary.runs_with;
    for (const char* name : {"member", "own_mean", "by_name", "tank.mean_amount"}) {
        EXPECT_EQ(whole.at(name), 46) << name;
        EXPECT_EQ(cut_short.at(name), 0) << name;
    }
    for (const char* name :
         {"member", "by_name", "tank.mean_amount", "desk.utilization", "desk.mean_number"}) {
        EXPECT_EQ(runs_with.at(name), 0U) << name;
    }
}

#if __LDBL_MANT_DIG__ == 64
TEST(Extended, RoundsAsTheLongDoubleOfX86Does) {
    Random random(1, 0);
    long double native = 1;
    detail::Extended own = 1;
    for (int left = 100'000; left > 0; --left) {
        const double a = random.lognormal(1, 1000);
        const double b = random.below(1 << 20) + 1;
        native = (native + a) * b / (b + a) - native / 2;
        own = (own + a) * b / (b + a) - own / 2;
        ASSERT_TRUE(own.quad() == native);
    }
}
#endif

}  // namespace lazywarp::test
