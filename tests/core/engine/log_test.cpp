#include <set>
#include <sstream>
#include <string>

#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

using ::testing::ContainsRegex;
using ::testing::ElementsAre;
using ::testing::IsEmpty;

/// A model that rolls back often, and that nears a small --memory.
const std::string busy_phold = "--objects 200 --remote 0.5 --end 10";

/// Runs PHOLD on several ranks, expects the sequential engine's answer, and returns the log.
std::string log_of_phold(const std::string& model_options, const std::string& engine_options,
                         const NetworkShape& shape = {.ranks = 4}) {
    return expect_oracle_answer(models::phold, model_options, shape, "--placement model " + engine_options)
        .err;
}

/// A line reads "[SECONDS s, rank RANK] CATEGORY: TEXT".
std::set<std::string> categories_in(const std::string& log) {
    std::set<std::string> categories;
    std::istringstream lines(log);
    for (std::string line; std::getline(lines, line);) {
        const std::size_t start = line.find("] ") + 2;
        categories.insert(line.substr(start, line.find(':', start) - start));
    }
    return categories;
}

std::size_t occurrences(const std::string& text, const std::string& part) {
    std::size_t count = 0;
    for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
    return count;
}

}  // namespace

TEST(EngineLog, GvtSaysWhyARoundWasAskedForAndWhatItFound) {
    const Outcome outcome =
        expect_oracle_answer(models::phold, busy_phold, {.ranks = 4}, "--placement model --log gvt");
    EXPECT_THAT(outcome.err, HasSubstr("asks for a round, as the run starts"));
    EXPECT_THAT(outcome.err, ContainsRegex("asks for a round, as it has run nothing for [0-9.e-]+ s"));
    EXPECT_THAT(outcome.err, ContainsRegex("round 1 found the GVT at [0-9.e-]+ and the safe bound at"));
    EXPECT_EQ(occurrences(outcome.err, "found the GVT"), outcome.summary.gvt_rounds);
    EXPECT_THAT(log_of_phold(busy_phold, "--log gvt --gvt eager"), HasSubstr("as --gvt eager"));
}

TEST(EngineLog, GvtShowsTheDeadlocksOfTheConservativeEngines) {
    for (const std::string engine : {"deadlock-recovery", "null-message"}) {
        EXPECT_THAT(log_of_phold("--objects 20 --lookahead 0 --end 3", "--log gvt --engine " + engine),
                    AllOf(HasSubstr("as it is blocked"), HasSubstr("found the GVT"), HasSubstr("deadlock")));
    }
}

TEST(EngineLog, GvtShowsTheCyclesOfTheSynchronousEngines) {
    for (const std::string engine : {"syncsim", "simglobal"}) {
        EXPECT_THAT(log_of_phold("--objects 40 --end 3", "--log gvt --batch 16 --engine " + engine),
                    AllOf(HasSubstr("a cycle takes up to 16 events"), HasSubstr("found the GVT")));
    }
}

TEST(EngineLog, OptimismNamesTheBrakeThatHoldsARankBack) {
    const std::string model = "--objects 64 --remote 0.9 --lookahead 0 --end 100";
    EXPECT_THAT(log_of_phold(model, "--log optimism"),
                AllOf(ContainsRegex("by the adaptive limit of [0-9]+ events"),
                      ContainsRegex("the adaptive limit goes from [0-9]+ events to [0-9]+")));
    EXPECT_THAT(log_of_phold(busy_phold, "--log optimism --optimism 0.2"), HasSubstr("by --optimism 0.2"));
    EXPECT_THAT(log_of_phold(busy_phold, "--log optimism --optimism unlimited --memory 8K"),
                HasSubstr("by --memory"));
}

TEST(EngineLog, OptimismShowsAWaitAtTheSafeBound) {
    EXPECT_THAT(log_of_phold("--objects 512 --start-events 64 --lookahead 0.9 --end 8", "--log optimism",
                             {.ranks = 2, .latency = 1e-6, .erratic = false}),
                HasSubstr("by the safe bound"));
}

TEST(EngineLog, OptimismNamesABrakeAtMostOnceInARound) {
    constexpr int ranks = 4;
    const Outcome outcome = expect_oracle_answer(models::phold, busy_phold, {.ranks = ranks},
                                                 "--placement model --log optimism --optimism 0.05");
    EXPECT_LE(occurrences(outcome.err, "is held back"), ranks * outcome.summary.gvt_rounds);
}

TEST(EngineLog, RollbackHasALineForEachRollbackAndEachStragglerThatSlipsIn) {
    for (const std::string engine : {"", "--lps-per-rank 2", "--engine simglobal --batch 100"}) {
        SCOPED_TRACE(engine);
        const Outcome outcome = expect_oracle_answer(models::phold, busy_phold, {.ranks = 4},
                                                     "--placement model --log rollback " + engine);
        EXPECT_THAT(outcome.err,
                    ContainsRegex("a straggler for object [0-9]+ at time [0-9.]+ undoes [0-9]+ event"));
        EXPECT_EQ(occurrences(outcome.err, "rolls back"), outcome.summary.rollbacks);
        EXPECT_EQ(occurrences(outcome.err, "slips in"), outcome.summary.slipped_in);
    }
}

TEST(EngineLog, RollbackSaysWhatCausedItAndHowFarItWent) {
    EXPECT_THAT(log_of_phold(busy_phold, "--log rollback --optimism unlimited"),
                AllOf(HasSubstr("the cancellation of an event"), HasSubstr("slips in"),
                      HasSubstr("only what depends on it"), HasSubstr("the whole logical process")));
}

TEST(EngineLog, MemoryShowsTheApproachToTheLimitAndEachCancelback) {
    const Outcome outcome =
        expect_oracle_answer(models::phold, busy_phold, {.ranks = 4, .seed = 2}, "--log memory --memory 4K");
    EXPECT_THAT(outcome.err, ContainsRegex("this rank uses [0-9.]+K of 4K"));
    EXPECT_GT(outcome.summary.cancelbacks, 0U);
    EXPECT_EQ(occurrences(outcome.err, "cancelback: "), outcome.summary.cancelbacks);
}

TEST(EngineLog, MemoryShowsThatAllWorkIsUndoneBeforeARunEndsForLackOfIt) {
    for (const std::string engine : {"timewarp", "simglobal"}) {
        const Outcome outcome = run_model(
            models::phold, "--objects 8192 --memory 64K --placement model --log memory --engine " + engine,
            {.ranks = 2});
        EXPECT_THAT(outcome.error, HasSubstr("pending events need"));
        EXPECT_THAT(outcome.err, HasSubstr("over --memory"));
    }
}

TEST(EngineLog, ShowsOnlyTheCategoriesThatAreAskedFor) {
    EXPECT_THAT(log_of_phold(busy_phold, "--memory 8K"), IsEmpty());
    for (const std::string category : {"gvt", "optimism", "rollback", "memory"}) {
        EXPECT_THAT(categories_in(log_of_phold(busy_phold, "--memory 8K --log " + category)),
                    ElementsAre(category));
    }
    EXPECT_THAT(categories_in(log_of_phold(busy_phold, "--memory 8K --log gvt,memory")),
                ElementsAre("gvt", "memory"));
}

// The simulated network is deterministic, so a run that does the same has the same counts.
TEST(EngineLog, ChangesNothingThatAnEngineDoes) {
    for (const std::string engine :
         {"--engine timewarp", "--memory 8K", "--cancellation lazy --optimism 0.5", "--engine syncsim",
          "--engine simglobal", "--engine null-message", "--engine deadlock-recovery"}) {
        SCOPED_TRACE(engine);
        const std::string options = "--objects 200 --remote 0.5 --end 4 --placement model " + engine;
        const Outcome silent = run_model(models::phold, options, {.ranks = 3});
        const Outcome logged =
            run_model(models::phold, options + " --log gvt,optimism,rollback,memory", {.ranks = 3});
        expect_same_answer(logged, silent);
        for (const auto counter : {&Summary::processed, &Summary::rollbacks, &Summary::slipped_in,
                                   &Summary::gvt_rounds, &Summary::cancelbacks, &Summary::null_messages}) {
            EXPECT_EQ(logged.summary.*counter, silent.summary.*counter);
        }
    }
}

}  // namespace lazywarp::test
