#include "models/models.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

/// Object 1 races ahead and reports to object 2. Object 0 dawdles, and then sends it a straggler, which
/// changes the reports only if the config says so.
struct Reporter3 {
    struct Step {
        int number;
    };
    struct Straggler {};
    std::int64_t total = 0;

    static void start(Context& ctx) {
        if (ctx.self() < 2) ctx.send(ctx.self(), 0, Step{0});
    }
    void on(Context& ctx, Step step) const {
        if (ctx.self() == 0) {
            if (step.number < 5000) {
                ctx.send(0, 1e-4, Step{step.number + 1});
            } else {
                ctx.send(1, 0, Straggler{});
            }
        }
        if (ctx.self() != 1 || step.number == 50) return;
        ctx.send(1, 1, Step{step.number + 1});
        ctx.send(2, 1, std::string(40, ctx.config<bool>() && total > 0 ? 'b' : 'a'));
    }
    void on(Context& /*ctx*/, Straggler /*straggler*/) { ++total; }
    void on(Context& /*ctx*/, const std::string& report) { total += report.back(); }
    void finish(Report& report) const { report.sum("total", static_cast<double>(total)); }
};

Summary run_with_straggler(bool changes_reports, const std::string& options) {
    const auto setup = [&](Model& model) {
        model.add<Reporter3>(3);
        model.set_config(changes_reports);
    };
    Summary summary = expect_oracle_answer(setup, "", {.ranks = 3, .slow_rank = 0},
                                           "--placement model --optimism unlimited " + options)
                          .summary;
    EXPECT_GT(summary.rollbacks, 0U);
    return summary;
}

/// Each event leaves one more pending for ever.
struct Hoarder {
    static void start(Context& ctx) { ctx.send(ctx.self(), 1, 0); }
    static void on(Context& ctx, int event) {
        ctx.send(ctx.self(), 1, event);
        ctx.send(0, 1e9, event);
    }
};

}  // namespace

TEST(LazyCancellation, KeepsChildrenThatAggressiveCancellationCancels) {
    const Summary aggressive = run_with_straggler(false, "");
    const Summary lazy = run_with_straggler(false, "--cancellation lazy");
    EXPECT_EQ(aggressive.cancelled_rma, 49U);
    EXPECT_EQ(lazy.cancelled_rma + lazy.cancelled_messages, 0U);
    EXPECT_EQ(lazy.children_kept, 49U);
    EXPECT_LT(lazy.rolled_back, aggressive.rolled_back);
}

TEST(LazyCancellation, CancelsChildrenThatDifferOnEitherPath) {
    EXPECT_EQ(run_with_straggler(true, "--cancellation lazy --cancel-via rma").cancelled_rma, 49U);
    EXPECT_EQ(run_with_straggler(true, "--cancellation lazy --cancel-via messages").cancelled_messages, 49U);
}

TEST(Cancelback, ReturnsASourcesEventsAndKeepsMemoryFlat) {
    for (const std::string options : {"--end 100", "--end 1000", "--end 200 --seed 2"}) {
        const std::string policy = options.ends_with('2') ? " --cancellation lazy" : "";
        const Summary summary =
            expect_oracle_answer(models::flow, options, {.ranks = 3},
                                 "--placement model --optimism unlimited --memory 128K" + policy)
                .summary;
        EXPECT_GT(summary.cancelbacks, 0U);
        EXPECT_LE(summary.peak_memory_bytes, 160U << 10);
    }
}

TEST(Cancelback, FinishesInLittleMoreThanTheSequentialMemory) {
    // Each rank holds about 50 events of 48 bytes.
    for (std::uint64_t seed = 1; seed <= 10; ++seed) {
        const Summary summary =
            expect_oracle_answer(
                models::phold, "--objects 200 --remote 0.5 --end 10", {.ranks = 4, .seed = seed},
                seed % 2 == 0 ? "--memory 4K" : "--memory 4K --cancellation lazy --optimism unlimited")
                .summary;
        EXPECT_GT(summary.cancelbacks, 0U);
    }
}

TEST(Cancelback, UndoneSnapshotsNeitherStopNorShortenARun) {
    for (std::uint64_t seed = 1; seed <= 6; ++seed) {
        const Outcome outcome = expect_oracle_answer(
            models::phold, "--objects 40 --state-bytes 2000 --end 100", {.ranks = 2, .seed = seed},
            "--placement model --memory 24K --state-saving periodic");
        EXPECT_GT(outcome.summary.cancelbacks, 0U);
    }
}

TEST(Cancelback, SaysHowMuchTheModelItselfNeeds) {
    const Outcome outcome =
        run_model([](Model& model) { model.add<Hoarder>(3); }, "--end 1e6 --memory 16K", {.ranks = 3});
    EXPECT_THAT(outcome.error,
                ::testing::MatchesRegex(
                    "the model's pending events need 16.*K on rank 0 by time 11., but --memory is 16K"));
    EXPECT_THAT(run_model(models::phold, "--objects 8192 --memory 64K", {.ranks = 2}).error,
                HasSubstr("need 192K"));
}

}  // namespace lazywarp::test
