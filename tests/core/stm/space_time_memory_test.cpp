#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

/// Object N runs the script at each whole time from 1 to 100.
struct Actor {
    using Script = std::function<void(Context&, Shared<int>)>;

    static void start(Context& ctx) { ctx.send(ctx.self(), 1, 0); }
    static void on(Context& ctx, int tick) {
        ctx.config<Script>()(ctx, ctx.config<Shared<int>>());
        if (ctx.now() < 100) ctx.send(ctx.self(), 1, tick);
    }
};

ModelSetup actors(const Actor::Script& script) {
    return [script](Model& model) {
        model.set_config(model.make(0, model.add<Actor>(3)));
        model.set_config(script);
    };
}

std::uint64_t version_messages(const Outcome& outcome) {
    return outcome.traffic.messages[static_cast<std::size_t>(comm::Tag::versions)];
}

/// Object 0 falls silent after a while; object 1 goes on writing.
struct Fading {
    static void start(Context& ctx) { ctx.send(ctx.self(), 1, 0); }
    static void on(Context& ctx, int count) {
        ++ctx.write(ctx.config<Shared<int>>());
        if (ctx.self() == 1 || count < 1001) ctx.send(ctx.self(), 1, count + 1);
    }
};

struct HalfSaved {
    std::string name;
    int count = 0;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & name;
        // clang-format on
    }
};

struct HalfSavedUser {
    static void start(Context& ctx) { ctx.send(0, 1, ctx.make(HalfSaved{})); }
    static void on(Context& ctx, Shared<HalfSaved> shared) { ctx.send(0, ++ctx.write(shared).count, shared); }
};

}  // namespace

TEST(SpaceTimeMemory, AReadSeesAllEarlierWritesTiesIncluded) {
    const auto setup = actors([](Context& ctx, Shared<int> counter) {
        if (ctx.read(counter) != 3 * (static_cast<int>(ctx.now()) - 1) + static_cast<int>(ctx.self()))
            throw Error("wrong version");
        ++ctx.write(counter);
    });
    const Summary summary = expect_oracle_answer(setup, "", {.ranks = 3}, "--placement model").summary;
    EXPECT_EQ(summary.committed, 300U);
    EXPECT_GT(summary.rollbacks, 0U);
}

TEST(SpaceTimeMemory, VersionsReachOnlyTheRanksThatUseTheObject) {
    const auto at_home = actors([](Context& ctx, Shared<int> counter) {
        if (ctx.self() == 0) ++ctx.write(counter);
    });
    EXPECT_EQ(version_messages(expect_oracle_answer(at_home, "", {.ranks = 3})), 0U);
    const auto readers = actors([](Context& ctx, Shared<int> counter) { ctx.read(counter); });
    EXPECT_EQ(version_messages(expect_oracle_answer(readers, "", {.ranks = 3})), 4U)
        << "a subscription and its answer for each";
}

TEST(SpaceTimeMemory, UsingWhatDoesNotExistIsAnErrorOnceItCommits) {
    const auto unmade = actors([](Context& ctx, Shared<int> counter) {
        if (ctx.self() == 1 && ctx.now() == 50) ctx.unmake(counter);
        if (ctx.self() == 2 && static_cast<int>(ctx.now()) % 20 == 0) ctx.read(counter);
    });
    const auto empty = actors([](Context& ctx, Shared<int>) { ctx.write(Shared<int>()); });
    for (const int ranks : {1, 3}) {
        EXPECT_THAT(run_model(unmade, "", {.ranks = ranks}).error,
                    AllOf(HasSubstr("object 2"), HasSubstr("at time 60"), HasSubstr("does not exist")));
        EXPECT_THAT(run_model(empty, "", {.ranks = ranks}).error, HasSubstr("the handle is empty"));
    }
}

TEST(SpaceTimeMemory, AHandlerThatCatchesEverythingStillWaitsForItsReplica) {
    const auto setup = actors([](Context& ctx, Shared<int> counter) {
        try {
            ctx.print(std::to_string(++ctx.write(counter)));
        } catch (...) {
            ctx.print("caught");
        }
    });
    EXPECT_TRUE(expect_oracle_answer(setup, "", {.ranks = 3}, "--placement model").out.ends_with("\n300\n"));
}

TEST(SpaceTimeMemory, AHotObjectFinishesInFlatMemory) {
    for (const std::string end : {"100", "1000"}) {
        const Summary summary = expect_oracle_answer(bank, "--accounts 1 --branches 4 --end " + end,
                                                     {.ranks = 4}, "--placement model --memory 32K")
                                    .summary;
        EXPECT_GT(summary.rollbacks, 0U);
        EXPECT_LE(summary.peak_memory_bytes, 40U << 10);
    }
}

TEST(SpaceTimeMemory, AQuietProcessDoesNotPinOldVersions) {
    const auto setup = [](Model& model) { model.set_config(model.make(0, model.add<Fading>(2))); };
    const Outcome outcome = expect_oracle_answer(
        setup, "--end 20000", {}, "--engine timewarp --lps-per-rank 2 --state-saving periodic --memory 64K");
    EXPECT_LE(outcome.summary.peak_memory_bytes, 64U << 10);
}

TEST(SpaceTimeMemory, CheckCoversSharedObjects) {
    expect_oracle_answer(scribble, "--end 10", {}, "--check");
    EXPECT_THAT(run_model([](Model& model) { model.add<HalfSavedUser>(); }, "--end 10 --check").error,
                HasSubstr("the shared lazywarp::test::HalfSaved"));
}

class SharedSchedules : public ::testing::TestWithParam<std::uint64_t> {};

TEST_P(SharedSchedules, MatchTheOracleAndConserveMoney) {
    int with_rollbacks = 0;
    for (std::uint64_t seed = 50 * GetParam() + 1; seed <= 50 * (GetParam() + 1) && !HasFailure(); ++seed) {
        const NetworkShape shape = random_shape(seed, 10);
        const std::string engine_options =
            random_timewarp_options(shape) + (seed % 2 == 0 ? " --memory 8K" : "");
        const Summary summary =
            expect_oracle_answer(seed % 4 < 3 ? scribble : bank, "--end 6 --seed " + std::to_string(seed),
                                 shape, engine_options)
                .summary;
        EXPECT_GT(summary.results.at(seed % 4 < 3 ? "notebooks" : "audits"), 0);
        with_rollbacks += summary.rolled_back > 20 ? 1 : 0;
    }
    EXPECT_GT(with_rollbacks, 45);
}

INSTANTIATE_TEST_SUITE_P(Fifties, SharedSchedules, ::testing::Range<std::uint64_t>(0, 6));

}  // namespace lazywarp::test
