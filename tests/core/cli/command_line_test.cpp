#include "core/cli/parse.hpp"
#include "core/job/progress.hpp"
#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(CommandLine, NamesWhatIsWrong) {
    const std::map<std::string, std::string> cases{
        {"--objcts 4", "unknown option '--objcts'"},
        {"extra", "unexpected argument 'extra'"},
        {"--end", "--end needs a value"},
        {"--end --json", "--end needs a value"},
        {"--end -1", "--end must be a number of at least 0, not '-1'"},
        {"--end nan", "--end must be"},
        {"--end 1,5", "not '1,5'"},
        {"--seed -1", "--seed must be a whole number"},
        {"--objects 0", "--objects must be a whole number from 1"},
        {"--objects 1.5", "--objects must be"},
        {"--remote 2", "--remote must be a number from 0 to 1"},
        {"--mean 0.05", "--mean must be at least --lookahead"},
        {"--mean 0.5 --lookahead 0.5 --whole-delays", "never advance"},
        {"--engine warp", "--engine must be one of auto, sequential"},
        {"--log gvt,gtv", "--log must be one of run, gvt, balance, optimism, rollback, memory, not 'gtv'"},
        {"--log gvt,", "--log must be one of"},
        {"--memory 12X", "such as 512K"},
        {"--optimism lots", "adaptive, unlimited or a time"},
        {"--lps-per-rank 0", "--lps-per-rank must be"},
        {"--trace t.h5 --trace-objects 1024", "the model has only 1024"},
        {"--trace /no/such/folder/t.h5", "cannot write the trace /no/such/folder/t.h5"}};
    for (const auto& [words, message] : cases) {
        const Outcome outcome = run_model(models::phold, words, {.ranks = 2});
        EXPECT_TRUE(outcome.is_usage_error) << words;
        EXPECT_THAT(outcome.error, HasSubstr(message));
    }
}

TEST(CommandLine, AnOptionWithItsDefaultValueLetsTheRunFold) {
    // There is one core, so a run that may fold starts on one rank.
    const auto active_ranks = [](const std::string& options) {
        const NetworkShape shape{.ranks = 2, .cores_per_host = 1};
        return run_model(models::phold, "--objects 8 --end 2 --placement auto " + options, shape)
            .summary.active_ranks;
    };
    EXPECT_EQ(active_ranks(
                  "--engine auto --gvt lazy --lps-per-rank 1 --state-saving lazy --cancellation aggressive "
                  "--cancel-via auto --optimism adaptive --calendar lazy-hybrid --queue auto"),
              1U);
    for (const char* tuned : {"--engine timewarp", "--gvt eager", "--lps-per-rank 2", "--state-saving eager",
                              "--cancellation lazy", "--cancel-via messages", "--optimism 5"})
        EXPECT_EQ(active_ranks(tuned), 2U) << tuned;
}

TEST(CommandLine, GivesAModelItsOwnParameters) {
    std::tuple<int, double, std::string, std::string, bool> values;
    const auto setup = [&](Model& model) {
        values = {model.parameter("n", 3, ""), model.parameter("x", 0.5, ""),
                  model.parameter("name", "a", ""), model.choice("mode", {"slow", "fast"}, "Pace"),
                  model.flag("loud", "")};
    };
    EXPECT_EQ(run_model(setup).error, "");
    EXPECT_EQ(values, std::make_tuple(3, 0.5, "a", "slow", false));
    EXPECT_EQ(run_model(setup, "--loud --n 1 --x=-2 --mode fast --name é --n 1e3").error, "");
    EXPECT_EQ(values, std::make_tuple(1000, -2.0, "é", "fast", true));
    EXPECT_THAT(run_model(setup, "--help").out,
                AllOf(HasSubstr("Pace: slow, fast [slow]"), HasSubstr("--trace")));
}

TEST(CommandLine, RefusesAParameterWhoseNameIsTaken) {
    EXPECT_THAT(run_model([](Model& model) { model.parameter("seed", 1, ""); }).error,
                HasSubstr("--seed, which is taken"));
}

TEST(CommandLine, WarnsOnceOfAnOptionThatTheEngineHasNoUseFor) {
    const Outcome outcome =
        expect_oracle_answer(models::phold, "--end 1", {.ranks = 3}, "--engine sequential --gvt eager");
    EXPECT_EQ(outcome.err,
              "warning: --gvt does not apply to the sequential engine\n"
              "warning: the sequential engine uses only one of the 3 ranks\n");
}

TEST(CommandLine, ReadsSizes) {
    EXPECT_EQ(detail::parse_size("memory", "512K"), 512U << 10);
    EXPECT_EQ(detail::parse_size("memory", "1.5g"), 1536U << 20);
    EXPECT_EQ(detail::parse_size("memory", "64MiB"), 64U << 20);
    EXPECT_EQ(detail::parse_size("memory", "4096"), 4096U);
}

TEST(Progress, EstimatesTheTimeLeft) {
    std::ostringstream err;
    const detail::Console console{err, err};
    detail::Progress progress(console, 1, 100);
    progress.show(0.5, 1, 10, {});
    progress.show(2, 1, 1234, {});
    EXPECT_EQ(err.str(), "time 1 of 100 (1%), 1234 events, about 3 min 18 s left\n");
}

TEST(Progress, ShowsDuringAParallelRun) {
    EXPECT_THAT(run_model(models::phold, "--end 100 --progress 0.0005", {.ranks = 2}).err,
                HasSubstr(" left\n"));
}

}  // namespace lazywarp::test
