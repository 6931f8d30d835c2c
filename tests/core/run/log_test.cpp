#include "models/models.hpp"
#include "tests/support/harness.hpp"

// What --log shows for the categories `run` and `balance`.
namespace lazywarp::test {
namespace {

/// The log of a short PHOLD run.
std::string phold_log(const std::string& options, const NetworkShape& shape = {}) {
    const Outcome outcome = run_model(models::phold, "--objects 64 --end 50 " + options, shape);
    EXPECT_EQ(outcome.error, "");
    return outcome.err;
}

/// Has an event at each of the times 1 to 5, and stops the run with the third if it is told to.
struct FiveTicks {
    static void start(Context& ctx) { ctx.send(ctx.self(), 1, 0); }
    static void on(Context& ctx, int /*tick*/) {
        if (ctx.now() == 3 && ctx.config<bool>()) ctx.stop();
        if (ctx.now() < 5) start(ctx);
    }
};

void five_ticks(Model& model) {
    model.add<FiveTicks>(1);
    model.set_config(model.flag("stops", ""));
}

}  // namespace

TEST(LogOfRun, NamesTheEngineAndWhyItWasChosen) {
    EXPECT_THAT(phold_log("--log run"), HasSubstr("run: the engine is sequential, as the run has one rank"));
    EXPECT_THAT(phold_log("--log run", {.ranks = 3}),
                AllOf(HasSubstr("the engine is timewarp, as the run has several ranks"),
                      HasSubstr("64 objects on 3 of 3 ranks"), HasSubstr("the lookahead between ranks is")));
    EXPECT_THAT(phold_log("--log run --engine syncsim", {.ranks = 2}),
                HasSubstr("syncsim, as --engine names it"));
    EXPECT_THAT(
        phold_log("--log run", {.ranks = 2, .cores_per_host = 1}),
        HasSubstr("sequential, as the run is folded onto one rank; it runs 64 objects on 1 of 2 ranks"));
}

TEST(LogOfRun, GivesTheReasonForEachPause) {
    EXPECT_THAT(run_model(five_ticks, "--log run --warm-up 2").err,
                HasSubstr("paused at time 2 after 1 events, as the warm-up ends"));
    EXPECT_THAT(phold_log("--log run --placement random", {.ranks = 3}),
                HasSubstr("the balancer may move objects"));
}

TEST(LogOfRun, ShowsCheckpointsAndResuming) {
    const ScratchFolder folder;
    const std::string path = folder / "checkpoint";
    EXPECT_THAT(phold_log("--log run --checkpoint-every 0 --checkpoint " + path, {.ranks = 2}),
                AllOf(HasSubstr("as a checkpoint is due"), HasSubstr("wrote the checkpoint " + path)));
    EXPECT_THAT(phold_log("--log run --end 60 --resume " + path), HasSubstr("resumed from " + path));
}

TEST(LogOfRun, SaysWhyTheRunEnded) {
    EXPECT_THAT(run_model(five_ticks, "--log run").err,
                HasSubstr("at time 5 after 5 events, as no events are left"));
    EXPECT_THAT(run_model(five_ticks, "--log run --end 2.5").err,
                HasSubstr("as it has reached its end time"));
    EXPECT_THAT(run_model(five_ticks, "--log run --stops").err, HasSubstr("as the model has stopped it"));
    EXPECT_THAT(phold_log("--log run", {.ranks = 2, .signal_at = 0}),
                HasSubstr("as a signal has stopped it"));
}

TEST(LogOfBalance, SaysWhatTheOptionsRuleOut) {
    EXPECT_THAT(phold_log("--log balance"),
                HasSubstr("balance: objects may not move, as the engine is sequential"));
    EXPECT_THAT(phold_log("--log balance --placement block", {.ranks = 2}),
                HasSubstr("may not move under --placement block"));
    EXPECT_THAT(phold_log("--log balance --engine timewarp", {.ranks = 2}),
                HasSubstr("the run may not fold"));
}

TEST(LogOfBalance, ShowsMeasurementsAndMoves) {
    EXPECT_THAT(phold_log("--log balance --end 1000", {.ranks = 3}),
                AllOf(HasSubstr("events a second on 3 ranks"), HasSubstr("of their time to traffic")));
    EXPECT_THAT(phold_log("--log balance --placement random", {.ranks = 3}),
                ::testing::ContainsRegex("moved [0-9]+ objects in .*: at random"));
}

TEST(LogOfBalance, ComesFromRankZeroAndChangesNoDecision) {
    for (const std::string placement : {"auto", "random"}) {
        const std::string options = "--objects 64 --end 1000 --placement " + placement;
        const Outcome quiet = run_model(models::phold, options, {.ranks = 3});
        const Outcome logged = run_model(models::phold, options + " --log run,balance", {.ranks = 3});
        EXPECT_EQ(quiet.err, "");
        EXPECT_THAT(logged.err, HasSubstr("rank 0] balance"));
        EXPECT_THAT(logged.err, ::testing::Not(::testing::ContainsRegex("rank [12]\\]")));
        expect_same_answer(logged, quiet);
        EXPECT_EQ(logged.summary.moves, quiet.summary.moves);
        EXPECT_EQ(logged.summary.rolled_back, quiet.summary.rolled_back);
        EXPECT_EQ(logged.summary.run_seconds, quiet.summary.run_seconds);
    }
}

}  // namespace lazywarp::test
