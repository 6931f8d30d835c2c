#include "core/process/thrash_guard.hpp"
#include "models/models.hpp"
#include "tests/core/process/play.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

struct Client {
    char name;
    ReserveOptions options;

    LW_PROCESS(ctx)
        LW_WAIT(ctx.reserve(0, options));
        say(ctx, name, ctx.timed_out() ? "left" : "served");
        if (ctx.timed_out()) return;
        LW_WAIT(ctx.hold(10));
        LW_WAIT(ctx.release(0));
    LW_END
};

struct CountingFacility : Facility {
    void finish(Report& report) const { report.sum("timeouts", static_cast<double>(timeouts())); }
};

struct Booker {
    Time duration;

    LW_PROCESS(ctx)
        LW_WAIT(ctx.visit(0));
        LW_WAIT(ctx.hold_then(ctx.service_for(duration), 1));
        say(ctx, 'b', "done");
    LW_END
};

struct Producer {
    int made = 0;

    LW_PROCESS(ctx)
        for (; made < 4; ++made) LW_WAIT(ctx.put(0, std::to_string(made)));
        say(ctx, 'p', "done");
    LW_END
};

struct Consumer {
    LW_PROCESS(ctx)
        for (;;) {
            LW_WAIT(ctx.get(0, 5));
            if (ctx.timed_out()) break;
            say(ctx, 'c', ctx.item<std::string>());
            LW_WAIT(ctx.hold(10));
        }
        say(ctx, 'c', "left");
    LW_END
};

struct Listener {
    char name;
    Time patience;

    LW_PROCESS(ctx)
        LW_WAIT(patience > 0 ? ctx.wait(0, patience) : ctx.notify(0));
        say(ctx, name, ctx.timed_out() ? "left" : "on");
    LW_END
};

struct Bungler {
    int mistake;

    LW_PROCESS(ctx)
        if (mistake == 0) LW_WAIT(ctx.release(0));
        if (mistake == 1) LW_WAIT(ctx.reserve(1));
        if (mistake == 2) static_cast<void>(ctx.hold(1));
        if (mistake == 3) LW_WAIT(ctx.hold(-1));
        if (mistake == 4) ctx.here<Facility>();
        if (mistake == 5) ctx.item<int>();
        LW_WAIT(ctx.reserve(0, {.timeout = mistake == 6 ? -1.0 : 1.0}));
        ctx.service_for(1);
    LW_END
};

/// Each tick sets an alarm far ahead and retracts the one before.
struct Snoozer {
    EventHandle alarm;
    EventHandle tick;

    void start(Context& ctx) { on(ctx, 0); }
    void on(Context& ctx, int ticks) {
        if (ticks < 0) throw Error("the alarm rang");
        if (ctx.retract(tick) || ctx.retract(alarm) != (ticks > 0))
            throw Error("retract gave the wrong answer");
        if (ticks == 50'000) return;
        alarm = ctx.send(ctx.self(), 1e9, -1);
        tick = ctx.send(ctx.self(), 1, ticks + 1);
    }
};

detail::Event migration_at(Time time, std::uint32_t stamp, detail::Frame& frame) {
    detail::Event event{{{time, 0, 0, detail::Event::spilled_bit | detail::Event::process_bit}, 0, stamp},
                        {}};
    event.spill = {reinterpret_cast<std::byte*>(&frame), sizeof frame};
    return event;
}

}  // namespace

TEST(Facility, ServesByPriorityThenArrivalAndLetsTheImpatientGo) {
    const Outcome outcome = play(
        Facility(),
        [](Context& ctx) {
            ctx.spawn(1, Client{'a', {}});
            ctx.spawn(1, Client{'b', {.timeout = 1000}}, 1);
            ctx.spawn(1, Client{'c', {.timeout = 3}}, 2);
            ctx.spawn(1, Client{'d', {}}, 3);
            ctx.spawn(0, Client{'e', {.priority = 1}}, 4);
        },
        "--end 50");
    EXPECT_EQ(outcome.out, "a served 0\nc left 5\ne served 10\nb served 20\nd served 30\n");
    EXPECT_EQ(outcome.summary.stop_reason, "no-events");
    const std::map<std::string, double> expected{
        {"utilization", 0.8}, {"throughput", 0.08}, {"mean_wait", 13}, {"mean_number", (40 + 52 + 3) / 50.0}};
    EXPECT_EQ(outcome.summary.results, expected);
}

TEST(Facility, CountsThoseWhoGiveUp) {
    const auto script = [](Context& ctx) {
        for (const char name : {'a', 'b', 'c'}) ctx.spawn(1, Client{name, {.timeout = 3}});
    };
    EXPECT_EQ(play(CountingFacility(), script).summary.results.at("timeouts"), 2);
}

TEST(Facility, ServesAsManyAtOnceAsItHasServers) {
    const auto script = [](Context& ctx) {
        for (const char name : {'a', 'b', 'c', 'd'}) ctx.spawn(1, Client{name, {}}, name - 'a');
    };
    EXPECT_EQ(play(Facility(3), script).out, "a served 0\nb served 1\nc served 2\nd served 10\n");
}

TEST(Facility, BooksTheFirstFreeServerAndCountsNoServiceBeyondTheEnd) {
    const Outcome outcome = play(
        Facility(2),
        [](Context& ctx) {
            for (const Time duration : {10, 4, 3, 100}) ctx.spawn(1, Booker{duration});
        },
        "--end 20");
    EXPECT_EQ(outcome.out, "b done 4\nb done 7\nb done 10\n");
    EXPECT_EQ(outcome.summary.results.at("utilization"), 0.75);
    EXPECT_EQ(outcome.summary.results.at("throughput"), 0.15);
}

TEST(Store, BlocksWhenFullOrEmptyAndKeepsOrder) {
    const Outcome outcome = play(Store(1), [](Context& ctx) {
        ctx.spawn(1, Consumer{});
        ctx.spawn(1, Producer{}, 2);
    });
    EXPECT_EQ(outcome.out, "c 0 2\nc 1 12\nc 2 22\np done 22\nc 3 32\nc left 47\n");
    EXPECT_EQ(outcome.summary.results.at("mean_get_wait"), 0.5);
}

TEST(Signal, WakesThoseWhoStillWait) {
    const Outcome outcome = play(Signal(), [](Context& ctx) {
        for (const Listener& listener : {Listener{'a', 9}, {'b', 2}, {'c', forever}}) ctx.spawn(1, listener);
        ctx.spawn(1, Listener{'n', 0}, 5);
    });
    EXPECT_EQ(outcome.out, "b left 2\nn on 5\na on 5\nc on 5\n");
}

TEST(Process, MistakesAreErrorsThatNameIt) {
    int mistake = 0;
    for (const char* message :
         {"released a facility that it does not hold", "reserve needs a lazywarp::Facility",
          "outside LW_WAIT", "delay -1", "took this object for", "asked for an item", "timeout -1",
          "cannot share a facility"}) {
        const auto script = [&](Context& ctx) { ctx.spawn(1, Bungler{mistake}); };
        EXPECT_THAT(play(Facility(), script).error,
                    AllOf(HasSubstr("in process lazywarp::test::Bungler 1.0"), HasSubstr(message)));
        ++mistake;
    }
}

TEST(Retraction, FreesItsEventAndLeavesNoTrace) {
    const auto setup = [](Model& model) { model.add<Snoozer>(2); };
    for (const int ranks : {1, 2}) {
        const Summary summary =
            expect_oracle_answer(setup, "--end 1e6 --memory 1M", {.ranks = ranks}).summary;
        EXPECT_EQ(summary.committed, 100'000U);
        EXPECT_EQ(summary.stop_reason, "no-events");
        EXPECT_LT(summary.peak_memory_bytes, 1U << 20);
    }
}

TEST(Retraction, IsOnlyForAnObjectsOwnEvents) {
    const auto script = [](Context& ctx) {
        EventHandle handle = ctx.send(0, 1, 0);
        ctx.retract(handle);
    };
    EXPECT_THAT(play(Signal(), script).error, HasSubstr("not sent to itself"));
}

TEST(Migration, EachFormHasItsOwnTagAndCount) {
    for (const bool aggressive : {false, true}) {
        const Outcome outcome = expect_oracle_answer(
            models::torus,
            std::string("--size 4 --end 2000 --migration ") + (aggressive ? "aggressive" : "standard"),
            {.ranks = 4});
        const auto used = [&](comm::Tag tag) {
            return outcome.traffic.messages[static_cast<std::size_t>(tag)] > 0;
        };
        EXPECT_EQ(used(comm::Tag::aggressive_migrations), aggressive);
        EXPECT_EQ(used(comm::Tag::migrations), !aggressive);
        const Summary& summary = outcome.summary;
        EXPECT_EQ(aggressive ? summary.migrations_aggressive : summary.migrations_ordinary,
                  summary.migrations);
        EXPECT_NEAR(static_cast<double>(summary.migrations) / summary.results.at("visits"), 0.5, 0.06);
        EXPECT_GT(summary.rollbacks, 0U);
        EXPECT_GT(summary.stale_meetings, 0U);
    }
}

TEST(ThrashGuard, WaitsForTheCancellationOfAStaleCopy) {
    detail::Frame frame{};
    detail::ThrashGuard guard;
    guard.on_departure(migration_at(1, 1, frame));
    guard.on_arrival(migration_at(2, 2, frame));
    EXPECT_EQ(guard.horizon(), forever);
    guard.on_departure_cancelled(migration_at(1, 1, frame));
    guard.on_departure(migration_at(1, 3, frame));
    guard.on_arrival(migration_at(5, 4, frame));
    EXPECT_EQ(guard.horizon(), 5);
    guard.on_arrival_cancelled(migration_at(2, 2, frame));
    EXPECT_EQ(guard.horizon(), forever);
}

TEST(ThrashGuard, KeepsNoCopyOfAProcessWhoseWholeVisitWasCancelled) {
    detail::Frame frame{};
    detail::ThrashGuard guard;
    guard.on_arrival(migration_at(1, 1, frame));
    guard.on_departure(migration_at(2, 2, frame));
    guard.on_arrival_cancelled(migration_at(1, 1, frame));
    guard.on_departure_cancelled(migration_at(2, 2, frame));
    guard.on_arrival(migration_at(3, 3, frame));
    EXPECT_EQ(guard.meetings(), 0U);
}

TEST(ThrashGuard, NeverBlocksTheEarliestEvent) {
    detail::Frame frame{};
    detail::ThrashGuard guard;
    guard.on_arrival(migration_at(9, 1, frame));
    guard.on_arrival(migration_at(5, 2, frame));
    guard.on_gvt(4);
    EXPECT_EQ(guard.horizon(), 5);
    guard.on_gvt(5);
    EXPECT_EQ(guard.horizon(), forever);
}

TEST(ThrashGuard, WaitsNoLongerThanAWholeRound) {
    detail::Frame frame{};
    detail::ThrashGuard guard;
    guard.on_arrival(migration_at(9, 1, frame));
    guard.on_arrival(migration_at(5, 2, frame));
    guard.on_gvt(1);
    EXPECT_EQ(guard.horizon(), 5);
    guard.on_gvt(2);
    EXPECT_EQ(guard.horizon(), forever);
}

class ProcessSchedules : public ::testing::TestWithParam<std::uint64_t> {};

TEST_P(ProcessSchedules, MatchTheOracleWithMigrationsTimeoutsAndRetractions) {
    int with_rollbacks = 0;
    for (std::uint64_t seed = 50 * GetParam() + 1; seed <= 50 * (GetParam() + 1) && !HasFailure(); ++seed) {
        const NetworkShape shape = random_shape(seed, 12);
        const std::string options = "--seed " + std::to_string(seed);
        const std::string form = seed % 2 == 0 ? " --migration standard" : "";
        const Summary summary =
            (seed % 3 == 0 ? expect_oracle_answer(models::torus, options + " --size 6 --end 300" + form,
                                                  shape, random_timewarp_options(shape))
                           : expect_oracle_answer(workshop, options + " --bays 4 --end 8", shape,
                                                  random_timewarp_options(shape)))
                .summary;
        with_rollbacks += summary.rollbacks > 0 && summary.migrations > 0 ? 1 : 0;
        if (seed % 3 != 0) {
            EXPECT_GT(summary.results.at("retracted") * summary.results.at("barks"), 0);
        }
    }
    EXPECT_GT(with_rollbacks, 45);
}

INSTANTIATE_TEST_SUITE_P(Fifties, ProcessSchedules, ::testing::Range<std::uint64_t>(0, 4));

}  // namespace lazywarp::test
