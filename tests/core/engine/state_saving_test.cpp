#include "models/models.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

void add_restores(Summary& total, const Summary& run) {
    for (const auto counter :
         {&Summary::rollbacks, &Summary::restores_by_copy, &Summary::restores_by_undo,
          &Summary::restores_by_coasting, &Summary::cancelbacks, &Summary::committed_at_once})
        total.*counter += run.*counter;
}

void expect_every_way(const Summary& total) {
    EXPECT_GT(total.rollbacks, 0U);
    EXPECT_GT(total.restores_by_copy, 0U);
    EXPECT_GT(total.restores_by_undo, 0U);
    EXPECT_GT(total.restores_by_coasting, 0U);
}

}  // namespace

// The results of `warehouse` hash the final state of every object.
class LargeStates : public ::testing::TestWithParam<const char*> {};

TEST_P(LargeStates, AreRestoredInEveryWay) {
    Summary total;
    for (std::uint64_t seed = 0; seed < 24 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        std::string engine = std::string(GetParam()) + (seed % 2 == 0 ? " --cancellation lazy" : "");
        engine += seed % 3 == 0 ? " --lps-per-rank 2" : seed % 3 == 1 ? " --optimism 2" : "";
        const std::string options = "--seed " + std::to_string(seed) + (seed % 4 == 3 ? " --ledger" : "");
        const Summary run = expect_oracle_answer(warehouse, options, random_shape(seed, 5), engine).summary;
        EXPECT_GT(run.results.at("longest_line"), 15);
        EXPECT_GT(run.results.at("timeouts"), 0);
        add_restores(total, run);
    }
    expect_every_way(total);
}

INSTANTIATE_TEST_SUITE_P(Placed, LargeStates,
                         ::testing::Values("--placement block", "--placement round-robin"));

TEST(StateSaving, GivesTheOraclesStatesUnderAnyOptionsAndEngine) {
    for (std::uint64_t seed = 0; seed < 24 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        const NetworkShape shape = random_shape(seed, 6);
        const std::string options = "--crowd 12 --end 15 --seed " + std::to_string(seed);
        expect_oracle_answer(warehouse, options + (seed % 2 == 0 ? " --ledger" : ""), shape,
                             random_timewarp_options(shape));
        expect_oracle_answer(warehouse, options, shape,
                             seed % 2 == 0 ? "--engine syncsim" : "--engine simglobal");
    }
}

TEST(StateSaving, HoldsUnderCancelbackAndWithinTheMemory) {
    Summary total;
    for (std::uint64_t seed = 0; seed < 6; ++seed) {
        const Summary run =
            expect_oracle_answer(warehouse, "--crowd 20", {.ranks = 3, .seed = seed, .slow_rank = 0},
                                 "--placement model --memory 64K --optimism unlimited")
                .summary;
        EXPECT_LE(run.peak_memory_bytes, 64U << 10);
        add_restores(total, run);
    }
    expect_every_way(total);
}

TEST(StateSaving, HoldsAcrossCheckpoints) {
    Summary total;
    for (std::uint64_t seed = 0; seed < 6; ++seed) {
        const ScratchFolder folder;
        const std::string options = "--seed " + std::to_string(seed);
        const std::string saving = options + " --checkpoint-every 0.001 --checkpoint " + folder / "c";
        const Outcome first = run_model(warehouse, saving + " --end 20", {.ranks = 3, .seed = seed});
        Outcome second =
            run_model(warehouse, saving + " --resume " + folder / "c", {.ranks = 2, .seed = seed});
        second.out = first.out + second.out;
        expect_same_answer(second, run_model(warehouse, options));
        add_restores(total, first.summary);
    }
    expect_every_way(total);
}

TEST(StateSaving, CommitsAtOnceWhatTheLookaheadMakesSafe) {
    Summary total;
    for (std::uint64_t seed = 0; seed < 24 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        const ScratchFolder folder;
        const std::string pauses =
            seed % 2 == 0 ? " --checkpoint-every 0.0005 --checkpoint " + folder / "c" : "";
        const std::string options =
            "--crowd 0 --aisles 150 --promise --end 1.5 --seed " + std::to_string(seed);
        NetworkShape shape = random_shape(seed, 4);
        shape.slow_rank = 0;
        add_restores(total, expect_oracle_answer(warehouse, options, shape,
                                                 "--placement model --gvt eager --optimism 0.3" + pauses)
                                .summary);
    }
    EXPECT_GT(total.committed_at_once, 10'000U);
    EXPECT_GT(total.restores_by_coasting, 0U);
}

TEST(StateSaving, KeepsNoHistoryOnOneRank) {
    const Summary run = expect_oracle_answer(warehouse, "--end 400", {}, "--engine timewarp").summary;
    EXPECT_GT(run.committed_at_once, run.committed * 9 / 10);
}

}  // namespace lazywarp::test
