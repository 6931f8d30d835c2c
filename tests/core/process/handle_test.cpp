#include "tests/core/process/play.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

struct Factorial {
    int n = 0;
    std::string trail;

    LW_PROCESS(ctx)
        if (n == 0) return ctx.give(1);
        LW_WAIT(ctx.hold_then(1, static_cast<ObjectId>(n % 2)));
        if (ctx.interrupted()) return;
        LW_WAIT(ctx.call(Factorial{n - 1, trail + '.'}));
        if (!ctx.interrupted()) return ctx.give(n * ctx.result<int>());
    LW_END
    LW_MEMBERS(n, trail)
};

struct Idler {
    LW_PROCESS(ctx)
        ctx.count("calls");
    LW_END
};

struct Repeater {
    int left = 200'000;

    LW_PROCESS(ctx)
        for (; left > 0; --left) LW_WAIT(ctx.call(Idler{}));
    LW_END
};

struct Bottomless {
    LW_PROCESS(ctx)
        LW_WAIT(ctx.call(Bottomless{}));
    LW_END
};

struct ForgetfulCaller {
    std::string kept = "kept";
    int forgotten = 0;

    LW_PROCESS(ctx)
        forgotten = 5;
        LW_WAIT(ctx.call(Idler{}));
        ctx.log(forgotten);
    LW_END
    LW_MEMBERS(kept)
};

struct Meddler {
    static void start(Context& ctx) { ctx.interrupt(actor(ctx, 'a'), 9); }
};

Actor::Wait interrupt(char name, int cause) {
    return STEP_AFTER(ctx.interrupt(actor(ctx, name), cause), ctx.hold(0));
}

/// Ends with its result at object 0.
struct Reckoner {
    Time duration;
    int answer;

    LW_PROCESS(ctx)
        LW_WAIT(ctx.hold_then(duration, 0));
        return ctx.give(std::string(static_cast<std::size_t>(answer), '*'));
    LW_END
};

struct Collector {
    ObjectId home;
    std::vector<ProcessHandle> helpers{};

    static void tell(ProcessContext& ctx) {
        ctx.log(ctx.has<std::string>() ? ctx.result<std::string>() : "none");
    }

    LW_PROCESS(ctx)
        for (int n = 1; n <= 6; ++n) helpers.push_back(ctx.fork(home, Reckoner{1.0 * n, n}));
        LW_WAIT(ctx.join(helpers[1]));
        tell(ctx);
        // It has ended before, and then its result is gone.
        LW_WAIT(ctx.join(helpers[0]));
        tell(ctx);
        LW_WAIT(ctx.join(helpers[0]));
        tell(ctx);
        LW_WAIT(ctx.join_first({helpers[3], helpers[2]}));
        tell(ctx);
        LW_WAIT(ctx.join(helpers[3], 0.5));
        tell(ctx);
        LW_WAIT(ctx.join_all(helpers));
        for (; helpers.size() > 3; helpers.pop_back()) {
            LW_WAIT(ctx.join(helpers.back()));
            tell(ctx);
        }
        ctx.log("at ", ctx.self());
    LW_END
    LW_MEMBERS(home, helpers)
};

}  // namespace

TEST(Join, TheFirstBringsTheResultOfItsProcessWhetherThatEndsBeforeOrAfter) {
    for (const ObjectId home : {0U, 1U, 2U}) {
        const auto setup = [home](Model& model) { model.spawn(model.add<Signal>(3) + 1, Collector{home}); };
        const Outcome outcome = run_model(setup, "--check");
        EXPECT_EQ(outcome.error + outcome.out,
                  "2: **\n2: *\n2: none\n3: ***\n3.5: none\n6: ******\n6: *****\n6: ****\n6: at 1\n");
        for (std::uint64_t seed = 0; seed < 10; ++seed)
            expect_same_answer(run_model(setup, "--placement random", random_shape(seed, 3)), outcome);

        const ScratchFolder folder;
        const std::string first = run_model(setup, "--end 5.5 --checkpoint " + folder / "c").out;
        EXPECT_EQ(first + run_model(setup, "--resume " + folder / "c").out, outcome.out);
    }
    const auto spawned = [](Model& model) { model.spawn(model.add<Signal>(), Reckoner{1, 1}); };
    EXPECT_THAT(run_model(spawned).error, HasSubstr("was not started by call or fork"));
}

TEST(SubRoutine, NestsWaitsAndGivesItsResult) {
    EXPECT_EQ(act(stage_of(Signal(), Signal()), {{STEP(ctx.call(Factorial{5, ""}))}}).out, "a on=120 5\n");
}

TEST(SubRoutine, PassesAnInterruptAndItsCauseUp) {
    EXPECT_EQ(act(stage_of(Signal(), Signal()),
                  {{STEP(ctx.call(Factorial{5, ""}))}, {STEP(ctx.hold(1.5)), interrupt('a', 7)}})
                  .out,
              "b on 2\na interrupted=7+0 2\n");
}

TEST(SubRoutine, ALoopOfCallsNeedsNoStack) {
    const auto script = [](Context& ctx) { ctx.spawn(0, Repeater{}); };
    EXPECT_EQ(play(Signal(), script).summary.results.at("calls"), 200'000);
}

TEST(SubRoutine, CheckFindsAMemberThatTheCallerDoesNotSave) {
    const auto setup = [](Model& model) { model.spawn(model.add<Signal>(), ForgetfulCaller{}); };
    EXPECT_THAT(run_model(setup, "--check").error,
                HasSubstr("ForgetfulCaller is missing from its serialize"));
}

TEST(Interrupt, EndsEveryKindOfWait) {
    const auto stage = stage_of(Facility(), Store(), Container(5), Signal());
    const auto never = [](const Signal&) { return false; };
    const std::vector<std::pair<Actor::Wait, std::string>> waits{
        {STEP(ctx.hold(10)), "+9"},
        {STEP(ctx.hold_then(10, 2)), "+9"},
        {STEP(ctx.hold(forever)), ""},
        {STEP(ctx.use(0, 10)), "+9"},
        {STEP(ctx.get(1, 50)), ""},
        {STEP(ctx.take(2, 1)), ""},
        {STEP(ctx.wait(3)), ""},
        {STEP(ctx.until(3, never)), ""},
        {STEP(ctx.join(actor(ctx, 'c'))), ""},
        {STEP(ctx.first_of(ctx.get(1), ctx.wait(3), ctx.hold(70))), ""}};
    for (const auto& [wait, left] : waits) {
        const Outcome outcome = act(stage, {{wait}, {interrupt('a', 4)}, {STEP(ctx.use(0, 1))}});
        EXPECT_EQ(outcome.out, "b on 1\na interrupted=4" + left + " 1\nc on 3\n");
        EXPECT_THAT(outcome.summary.notes, ::testing::IsEmpty());
    }
}

TEST(Interrupt, TakesAProcessOutOfAQueue) {
    const Outcome outcome =
        act(stage_of(Facility()),
            {{STEP(ctx.use(0, 10))}, {STEP(ctx.use(0, 7))}, {STEP(ctx.use(0, 1))}, {interrupt('b', 0)}});
    EXPECT_EQ(outcome.out, "d on 3\nb interrupted=0+7 3\na on 10\nc on 11\n");
}

TEST(Interrupt, ChasesAProcessThatIsBetweenTwoWaits) {
    const Actor::Part runner{STEP(ctx.hold(1)),  STEP(ctx.visit(0)),        STEP(ctx.visit(1)),
                             STEP(ctx.visit(0)), STEP(ctx.hold_then(5, 1)), STEP(ctx.hold(5)),
                             STEP(ctx.hold(2))};
    EXPECT_EQ(act(stage_of(Signal(), Signal()), {runner, {interrupt('a', 1), interrupt('a', 2)}}).out,
              "b on 1\na interrupted=1+5 1\na interrupted=2+5 1\na on 3\n");
}

TEST(Interrupt, DoesNothingToAProcessThatHasEnded) {
    EXPECT_EQ(
        act(stage_of(Signal()), {{STEP(ctx.visit(0))}, {interrupt('a', 1), STEP(ctx.join(actor(ctx, 'a')))}})
            .out,
        "a on 0\nb on 1\n");
}

TEST(Interrupt, FromAStartWaitsForTheBirth) {
    EXPECT_EQ(act(stage_of(Meddler()), {{STEP(ctx.hold(3))}}).out, "a interrupted=9+3 0\n");
}

TEST(Join, WaitsForOneForAllOrForTheFirst) {
    const auto both = [](Context& ctx) { return Cast{actor(ctx, 'a'), actor(ctx, 'b')}; };
    const Outcome outcome = act(stage_of(Signal()), {{STEP(ctx.hold_then(20, 0))},
                                                     {STEP(ctx.hold(9))},
                                                     {STEP(ctx.join_all(both(ctx)))},
                                                     {STEP(ctx.visit(0)), STEP(ctx.join_first(both(ctx))),
                                                      STEP(ctx.hold(ctx.winner() + 100.0 * ctx.self()))},
                                                     {STEP(ctx.join_all(both(ctx), 11))}});
    EXPECT_EQ(outcome.out, "b on 10\nd on 11\ne late 15\na on 20\nc on 20\n");
}

TEST(Join, DoesNotOvertakeTheBirthOfAProcessThatWasJustForked) {
    EXPECT_EQ(act(stage_of(), {{STEP(ctx.join(ctx.fork(ctx.self(), Idler{}, 4)))}}).out, "a on 4\n");
}

TEST(Process, CannotGiveAResultThatNothingCanTake) {
    const auto setup = [](Model& model) { model.spawn(model.add<Facility>(), Factorial{}); };
    EXPECT_THAT(run_model(setup).error, HasSubstr("nothing can take it"));
}

TEST(Process, MisuseIsAnErrorThatNamesIt) {
    const std::vector<std::pair<Actor::Wait, std::string>> mistakes{
        {STEP_AFTER(ctx.interrupt({}), ctx.hold(1)), "names no process"},
        {STEP(ctx.join({})), "names no process"},
        {STEP(ctx.join(ctx.me())), "joined itself"},
        {STEP_AFTER(ctx.fork(0, Idler{}, -1), ctx.hold(1)), "delay -1"},
        {STEP(ctx.call(Bottomless{})), "within lazywarp::test::Bottomless: its sub-routines are nested"},
        {STEP(ctx.take(1, 6)), "take 6, but the container can only ever hold from 0 to 5"},
        {STEP(ctx.fill(1, -1)), "fill in -1"},
        {STEP(ctx.take(0, 1)), "take needs a lazywarp::Container"},
        {STEP(ctx.use(0, NAN)), "service time nan"},
        {STEP(ctx.add_servers(0, -2)), "with -1 servers"},
        {STEP(ctx.first_of(ctx.hold(1), ctx.use(0, 1))), "first_of takes only"},
        {STEP(ctx.first_of(ctx.hold(-1))), "timeout -1"},
        {STEP(ctx.join_first({})), "first of none"},
        {STEP(ctx.until(0, [](const Store&) { return true; })), "took this object for"},
        {STEP(ctx.until(0, [&ctx](const Facility&) { return ctx.now() > 0; })), "capture a copy"},
        {STEP_AFTER(ctx.tally("x", INFINITY), ctx.hold(1)), "not finite"}};
    for (const auto& [wait, message] : mistakes) {
        EXPECT_THAT(act(stage_of(Facility(), Container(5)), {{wait}}).error,
                    AllOf(HasSubstr("in process lazywarp::test::Actor 2.0"), HasSubstr(message)));
    }
}

TEST(NamedStatistics, TallyCountAndLevelBecomeResults) {
    const auto enter = [](ProcessContext& ctx) {
        ctx.level("in", 2);
        ctx.tally("t", ctx.now());
        return ctx.hold(4);
    };
    const auto leave = [](ProcessContext& ctx) {
        ctx.level("in", -2);
        ctx.count("n", 3);
        return ctx.hold(0);
    };
    const Actor::Part part{enter, leave};
    const std::map<std::string, double> expected{{"in", 2.4},  {"n", 9},     {"t", 1},
                                                 {"t_p50", 1}, {"t_p95", 2}, {"t_p99", 2}};
    EXPECT_EQ(act(stage_of(), {part, part, part}, "--end 10").summary.results, expected);
}

TEST(Fairground, LosesNothingAndGrantsNothingTwice) {
    for (int seed = 1; seed <= 10; ++seed) {
        const Outcome outcome =
            run_model(fairground, "--steps 150 --fields 2 --seed " + std::to_string(seed));
        ASSERT_EQ(outcome.summary.stop_reason, "no-events") << outcome.error;
        EXPECT_THAT(outcome.summary.notes, ::testing::IsEmpty());
        for (const auto& [name, value] : outcome.summary.results) {
            EXPECT_TRUE(value == 0 || !(name.ends_with("astray") || name.ends_with("still_there"))) << name;
        }
        for (const char* name :
             {"interrupts", "ride 1.preemptions", "ride 2.refusals", "wins_0", "wins_4", "wins_9"})
            EXPECT_GT(outcome.summary.results.at(name), 0) << name;
    }
    EXPECT_EQ(run_model(fairground, "--end 8 --check").error, "");
}

class FairgroundSchedules : public ::testing::TestWithParam<std::uint64_t> {};

TEST_P(FairgroundSchedules, MatchTheOracleWithInterruptsChoicesAndPreemption) {
    int with_rollbacks = 0;
    for (std::uint64_t seed = 30 * GetParam() + 1; seed <= 30 * (GetParam() + 1) && !HasFailure(); ++seed) {
        const NetworkShape shape = random_shape(seed, 8);
        const Summary summary =
            expect_oracle_answer(fairground, "--fields 2 --end 4 --seed " + std::to_string(seed), shape,
                                 random_timewarp_options(shape))
                .summary;
        with_rollbacks += summary.rollbacks > 0 && summary.results.contains("interrupts") ? 1 : 0;
    }
    EXPECT_GT(with_rollbacks, 26);
}

INSTANTIATE_TEST_SUITE_P(Thirties, FairgroundSchedules, ::testing::Range<std::uint64_t>(0, 4));

}  // namespace lazywarp::test
