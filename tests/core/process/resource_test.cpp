#include "tests/core/process/play.hpp"

namespace lazywarp::test {
namespace {

Actor::Part using_for(Time duration, int priority = 0) { return {STEP(ctx.use(0, duration, {priority}))}; }

/// Jobs of one priority, with Poisson arrivals and exponential services of mean 1.
struct RankedJob {
    int priority;
    Time came = 0;

    LW_PROCESS(ctx)
        ctx.spawn(0, RankedJob{priority}, ctx.random().exponential(4));
        came = ctx.now();
        LW_WAIT(ctx.use(0, ctx.random().exponential(1), {priority}));
        ctx.tally("stay" + std::to_string(priority), ctx.now() - came);
    LW_END
};

struct Commuter {
    LW_PROCESS(ctx)
        for (;; ctx.count("rounds")) {
            LW_WAIT(ctx.reserve(ctx.self()));
            LW_WAIT(ctx.hold(1));
            LW_WAIT(ctx.release(ctx.self()));
            LW_WAIT(ctx.hold_then(1, 1 - ctx.self()));
        }
    LW_END
};

struct Annotated : Store {
    std::string remark;
    LW_MEMBERS(LW_BASE(Store), remark)
};

}  // namespace

TEST(Preemption, ResumesOrRestartsAheadOfItsEquals) {
    for (const auto& [preemption, expected] : {std::pair{Preemption::resume, "c on 7\na on 15\nb on 16\n"},
                                               {Preemption::restart, "c on 7\na on 17\nb on 18\n"},
                                               {Preemption::none, "a on 10\nc on 15\nb on 16\n"}})
        EXPECT_EQ(
            act(stage_of(Facility(1, {preemption})), {using_for(10), using_for(1), using_for(5, 1)}).out,
            expected);
}

TEST(Preemption, TakesTheLatestOfTheLowestAndOnlyFromItsThreshold) {
    const Facility facility(3, {.preemption = Preemption::resume, .preempt_from = 3});
    EXPECT_EQ(act(stage_of(facility),
                  {using_for(20), using_for(20), using_for(20, 1), using_for(1, 2), using_for(2, 3)})
                  .out,
              "e on 6\nd on 7\na on 20\nc on 22\nb on 24\n");
}

TEST(Preemption, TellsAHolderWhereverItIs) {
    EXPECT_EQ(act(stage_of(Facility(1, {Preemption::resume}), Signal()),
                  {{STEP(ctx.reserve(0)), STEP(ctx.hold_then(9, 1))}, using_for(2, 1)})
                  .out,
              "a preempted+8 1\nb on 3\n");
}

TEST(Preemption, IsVoidForAHolderThatEndsInThatInstant) {
    const auto stage = stage_of(Facility(1, {Preemption::restart}), Signal());
    const Actor::Part holder{STEP(ctx.reserve(0)), STEP(ctx.hold_then(1, 1)), STEP(ctx.visit(2)),
                             STEP(ctx.visit(1)),   STEP(ctx.release(0)),      STEP(ctx.hold(5))};
    EXPECT_EQ(act(stage, {holder, using_for(2, 1)}).out, "b on 3\na on 6\n");
}

TEST(Preemption, LeavesAProcessFreeToMigrateAggressivelyAfterItsRelease) {
    const auto setup = [](Model& model) {
        model.spawn(model.add(2, Facility(1, {Preemption::resume})), Commuter{});
        model.set_lookahead(1);
    };
    EXPECT_EQ(expect_oracle_answer(setup, "--end 21", {.ranks = 2}).summary.results.at("rounds"), 10);
}

TEST(Preemption, AgreesWithTheoryForThreePriorities) {
    const auto setup = [](Model& model) {
        model.add(1, Facility(1, {Preemption::resume}));
        for (const int priority : {0, 1, 2}) model.spawn(0, RankedJob{priority});
    };
    const auto results = run_model(setup, "--end 400000").summary.results;
    for (const int above : {0, 1, 2}) {
        const double stay = 1 / ((1 - 0.25 * above) * (1 - 0.25 * (above + 1)));
        EXPECT_NEAR(results.at("stay" + std::to_string(2 - above)) / stay, 1, 0.04);
    }
}

TEST(Facility, FewerServersEndTheirServicesUnlessTheyCanBePreempted) {
    const Actor::Part shifts{STEP(ctx.set_servers(0, 0)), STEP(ctx.hold(18)), STEP(ctx.add_servers(0, 1))};
    const Outcome patient = act(stage_of(Facility()), {using_for(10), using_for(5), shifts}, "--end 30");
    EXPECT_EQ(patient.out, "a on 10\nc on 20\nb on 25\n");
    EXPECT_EQ(patient.summary.results.at("utilization"), 15.0 / 20);
    EXPECT_EQ(act(stage_of(Facility(1, {Preemption::resume})), {using_for(10), using_for(5), shifts}).out,
              "c on 20\na on 28\nb on 33\n");
}

TEST(Facility, RefusesBeyondItsCapacityAndKeepsItsResultsApartByName) {
    const auto stage = [](Model& model) {
        model.add("desk", Facility(1, {.capacity = 3}));
        model.add("spare", Facility());
    };
    const Outcome outcome = act(
        stage, {using_for(6), using_for(1), {STEP(ctx.use(0, 1, {.timeout = 2}))}, using_for(1)}, "--end 10");
    EXPECT_EQ(outcome.out, "d refused 3\nc late 4\na on 6\nb on 7\n");
    for (const auto& [name, value] : {std::pair{"desk.lost", 0.1},
                                      {"desk.abandoned", 0.1},
                                      {"desk.wait_p50", 0},
                                      {"desk.wait_p95", 5},
                                      {"desk.utilization", 0.7},
                                      {"spare.utilization", 0}})
        EXPECT_EQ(outcome.summary.results.at(name), value) << name;
}

TEST(Facility, ATimeoutThatTiesWithAGrantWinsUnlessTheReleaseWasScheduledFirst) {
    const Actor::Part impatient{STEP(ctx.reserve(0, {.timeout = 4}))};
    EXPECT_EQ(act(stage_of(Facility()),
                  {{STEP(ctx.reserve(0)), STEP(ctx.hold(5)), STEP(ctx.release(0))}, impatient})
                  .out,
              "a on 5\nb on 5\n");
    EXPECT_EQ(
        act(stage_of(Facility()),
            {{STEP(ctx.reserve(0)), STEP(ctx.hold(4)), STEP(ctx.hold(1)), STEP(ctx.release(0))}, impatient})
            .out,
        "a on 5\nb late 5\n");
}

TEST(Container, GrantsWholeAmountsInOrder) {
    const Outcome outcome = act(stage_of(Container(10, 4)),
                                {{STEP(ctx.take(0, 6, {.timeout = 3}))},
                                 {STEP(ctx.take(0, 1))},
                                 {STEP(ctx.take(0, 2, {.priority = 1}))},
                                 {STEP(ctx.hold(1)), STEP(ctx.fill(0, 10))},
                                 {STEP(ctx.hold(1)), STEP(ctx.take(0, 1))}},
                                "--end 10");
    EXPECT_EQ(outcome.out, "c on 2\na late 3\nb on 3\ne on 5\nd on 5\n");
    EXPECT_EQ(outcome.summary.results.at("mean_amount"), (4 * 2 + 2 + 1 * 2 + 10 * 5) / 10.0);
}

TEST(Container, ForgivesRounding) {
    EXPECT_EQ(act(stage_of(Container(1, 0.3)), {Actor::Part(3, STEP(ctx.take(0, 0.1)))}).out, "a on 0\n");
}

TEST(Store, GivesItemsAndServesGettersByPriority) {
    const auto get = STEP(ctx.get(0));
    EXPECT_EQ(act(stage_of(Annotated()),
                  {{STEP(ctx.put(0, 1)), STEP(ctx.put(0, 2, {.priority = 1})), get, get, get},
                   {STEP(ctx.get(0, {.priority = 1}))},
                   {STEP(ctx.put(0, 3))}})
                  .out,
              "a on=2 0\na on=1 0\nc on 2\nb on=3 2\n");
}

TEST(Store, AFilterTakesTheFirstItemThatFitsAndHoldsUpNobody) {
    const auto above = [](int least) {
        return Actor::Part{STEP(ctx.get_if(0, [least](int item) { return item > least; }))};
    };
    EXPECT_EQ(act(stage_of(Store(2)),
                  {above(8), {STEP(ctx.put(0, 'x')), STEP(ctx.put(0, 2)), STEP(ctx.put(0, 9))}, above(1)})
                  .out,
              "c on=2 2\nb on 2\na on=9 2\n");
}

TEST(FirstOf, PrefersTheEarliestOfThoseThatNeedNoWait) {
    EXPECT_EQ(act(stage_of(Store(), Store(), Store()),
                  {{STEP(ctx.put(1, 1)), STEP(ctx.put(2, 2)),
                    STEP(ctx.first_of(ctx.hold(0), ctx.get(0), ctx.get(2), ctx.get(1))),
                    STEP(ctx.hold(10 * ctx.winner() + static_cast<int>(ctx.self())))}})
                  .out,
              "a on=2 0\na on 22\n");
}

TEST(FirstOf, TakesOneOfTwoThatComeInOneInstantAndLeavesTheOtherToTheNext) {
    const Actor::Part either{STEP(ctx.first_of(ctx.get(0), ctx.get(1), ctx.hold(50)))};
    const Outcome outcome = act(stage_of(Store(), Store()), {either,
                                                             either,
                                                             either,
                                                             {STEP(ctx.put(0, 1))},
                                                             {STEP(ctx.hold(2)), STEP(ctx.put(1, 2))},
                                                             {STEP(ctx.hold(1)), STEP(ctx.put(0, 3))}});
    EXPECT_EQ(outcome.out, "d on 3\na on=1 3\ne on 6\nf on 6\nb on=3 6\nc on=2 6\n");
}

TEST(FirstOf, KeepsItsPlaceInEachQueueAndLeavesThemAll) {
    const Outcome outcome =
        act(stage_of(Facility(), Signal()), {using_for(10),
                                             {STEP(ctx.first_of(ctx.reserve(0), ctx.wait(1), ctx.hold(3)))},
                                             {STEP(ctx.first_of(ctx.wait(1), ctx.reserve(0))),
                                              STEP(ctx.hold(ctx.winner())), STEP(ctx.release(0))},
                                             using_for(1)});
    EXPECT_EQ(outcome.out, "b late 4\na on 10\nc on 11\nd on 12\n");
    EXPECT_EQ(outcome.summary.results.at("mean_wait"), 16.0 / 3);
}

TEST(FirstOf, AnOfferMakesNoOtherRequestFailThatNeedsNoWait) {
    const Outcome outcome = act(stage_of(Store(), Store()),
                                {{STEP(ctx.first_of(ctx.get(0), ctx.hold(9)))},
                                 {STEP(ctx.put(1, 9)), STEP(ctx.put(0, 1, 0.0)), STEP(ctx.put(0, 2, 0.0)),
                                  STEP(ctx.first_of(ctx.get(0), ctx.get(1)))}});
    EXPECT_EQ(outcome.out, "a on=1 1\nb on=2 1\n");
}

TEST(FirstOf, OneWhoIsServedElsewhereHasNotAbandoned) {
    const auto stage = [](Model& model) {
        model.add("a", Facility());
        model.add("b", Facility());
    };
    const Actor::Part either{STEP(ctx.first_of(ctx.reserve(0), ctx.reserve(1), ctx.hold(1))),
                             STEP(ctx.hold(9))};
    const auto results = act(stage, {either, either, either}, "--end 10").summary.results;
    EXPECT_EQ(results.at("a.abandoned"), 0.1);
    EXPECT_EQ(results.at("b.abandoned"), 0.1);
}

TEST(Until, SeesWhatItsOwnChoiceHasChanged) {
    const auto has_queue = [](const Facility& desk) { return desk.waiting() > 0; };
    EXPECT_EQ(act(stage_of(Facility()),
                  {using_for(10), {STEP(ctx.first_of(ctx.until(0, has_queue), ctx.reserve(0)))}})
                  .out,
              "b on 1\na on 10\n");
}

TEST(Until, ReturnsOnlyWhileItsConditionHoldsAtAnyObject) {
    const Actor::Part taker{STEP(ctx.until(
                                0, [](const Wings& wings) { return wings.mark > 0; }, 20)),
                            STEP_AFTER(--ctx.here<Wings>().mark, ctx.hold(0))};
    const Actor::Part giver{STEP_AFTER(++ctx.here<Wings>().mark, ctx.hold(0))};
    EXPECT_EQ(act(stage_of(), {taker, taker, taker, giver, giver}).out,
              "d on 3\na on 3\ne on 4\nb on 4\nc late 22\nc on 22\n");
}

TEST(Until, OneThatCanNeverEndIsNoted) {
    EXPECT_THAT(act(stage_of(), {{STEP(ctx.until(0, [](const Wings&) { return false; }))}}).summary.notes,
                ::testing::ElementsAre(HasSubstr("1 process will wait for ever")));
}

}  // namespace lazywarp::test
