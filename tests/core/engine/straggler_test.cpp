#include "models/models.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

/// On two ranks, object 0 dawdles and then nudges one object of the other rank, whose objects tick meanwhile.
struct Ticker {
    enum class Signal : std::uint8_t { dawdle, nudge, tick };
    int nudges = 0;

    static void start(Context& ctx) {
        if (ctx.self() == 0) ctx.send(0, 0, Signal::dawdle);
        if (ctx.self() > 50) ctx.send(ctx.self(), 1.5 + ctx.self(), Signal::tick);
    }
    void on(Context& ctx, Signal signal) {
        if (signal == Signal::nudge) ++nudges;
        if (signal != Signal::dawdle) {
            ctx.print(std::to_string(ctx.self()) + ' ' + std::to_string(nudges));
        } else if (ctx.now() < 1) {
            ctx.send(0, 1e-4, signal);
        } else {
            ctx.send(ctx.config<ObjectId>(), 0, Signal::nudge);
        }
    }
};

Summary run_with_nudge_at(ObjectId target, const std::string& options = "") {
    const auto setup = [&](Model& model) {
        model.add<Ticker>(100);
        model.set_config(target);
    };
    return expect_oracle_answer(setup, "", {.ranks = 2, .slow_rank = 0},
                                "--placement block --optimism unlimited " + options)
        .summary;
}

}  // namespace

TEST(Straggler, SlipsInIfItsObjectHasRunNothingLater) {
    const Summary summary = run_with_nudge_at(50);
    EXPECT_EQ(summary.slipped_in, 1U);
    EXPECT_EQ(summary.rolled_back, 0U);
}

TEST(Straggler, UndoesOnlyWhatDependsOnIt) {
    EXPECT_EQ(run_with_nudge_at(60).rolled_back, 1U);
    EXPECT_EQ(run_with_nudge_at(60, "--cancellation lazy").rolled_back, 49U);
}

class Reordering : public ::testing::TestWithParam<std::uint64_t> {};

TEST_P(Reordering, MatchesTheOracle) {
    const std::vector<std::pair<ModelSetup, std::string>> runs{
        {gossip, "--end 6"},
        {workshop, "--bays 24 --end 8"},
        {warehouse, "--aisles 24 --crowd 4 --end 6"},
        {scribble, "--end 8"},
        {models::torus, "--size 12 --end 30"},
        {models::phold, "--objects 300 --remote 0.5 --lookahead 0 --whole-delays --end 5"},
        {models::phold, "--objects 300 --remote 0.9 --lookahead 0 --end 8"}};
    Summary total;
    for (std::uint64_t seed = 70 * GetParam(); seed < 70 * (GetParam() + 1) && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        const auto& [setup, options] = runs[seed % runs.size()];
        const std::string engine =
            std::string(seed % 2 == 0 ? "--placement model --optimism unlimited" : "") +
            (seed % 3 == 0 ? " --calendar hybrid" : "") + (seed % 5 == 0 ? " --memory 256K" : "");
        const Summary run = expect_oracle_answer(setup, options + " --seed " + std::to_string(seed),
                                                 random_shape(seed, 6), engine)
                                .summary;
        EXPECT_EQ(run.processed, run.committed + run.rolled_back);
        total.slipped_in += run.slipped_in;
        total.rollbacks += run.rollbacks;
    }
    EXPECT_GT(total.slipped_in, 1000U);
    EXPECT_GT(total.rollbacks, 1000U);
}

INSTANTIATE_TEST_SUITE_P(Seventies, Reordering, ::testing::Range<std::uint64_t>(0, 4));

}  // namespace lazywarp::test
