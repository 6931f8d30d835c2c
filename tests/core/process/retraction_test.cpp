#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

struct Poke {};
struct Reminder {
    std::uint32_t slot;
};

/// Retracts its reminders through copies of their handles, and keeps its own account of which are pending.
struct Planner {
    static constexpr std::uint32_t slots = 150;
    std::array<EventHandle, slots> handles{};
    std::array<bool, slots> is_pending{};
    int refused = 0;

    static void start(Context& ctx) { ctx.send(ctx.self(), 0, Poke{}); }
    void on(Context& ctx, Poke /*poke*/) {
        const std::uint32_t slot = ctx.random().below(slots);
        EventHandle copy = handles[slot];
        if (ctx.retract(copy) != is_pending[slot]) throw Error("retract gave the wrong answer");
        refused += is_pending[slot] ? 0 : 1;
        is_pending[slot] = ctx.random().chance(0.6);
        if (is_pending[slot])
            handles[slot] =
                ctx.send(ctx.self(), ctx.random().exponential(ctx.config<Time>()), Reminder{slot});
        ctx.send(ctx.random().below(ctx.object_count()), ctx.random().exponential(1), Poke{});
    }
    void on(Context& /*ctx*/, Reminder reminder) {
        if (!is_pending[reminder.slot]) throw Error("a retracted event ran");
        is_pending[reminder.slot] = false;
    }
    void finish(Report& report) const { report.sum("refused", refused); }
};

struct Errand {
    EventHandle handle;
};

/// Its handlers are static, so only the library keeps anything for it.
struct Stateless {
    static void start(Context& ctx) { on(ctx, Poke{}); }
    static void on(Context& ctx, Poke /*poke*/) {
        const Errand errand{ctx.send(ctx.self(), 5, Reminder{})};
        ctx.send(ctx.self(), ctx.random().uniform(0, 2), errand);
        ctx.send(ctx.self(), ctx.random().uniform(0, 2), errand);
        ctx.send(ctx.random().below(ctx.object_count()), ctx.random().exponential(1), Poke{});
    }
    static void on(Context& ctx, Errand errand) {
        ctx.count(ctx.retract(errand.handle) ? "first" : "second");
    }
    static void on(Context& /*ctx*/, Reminder /*reminder*/) { throw Error("a retracted event ran"); }
};

/// Puts its timer off at each poke, and sometimes brings it forward or cancels it.
struct Watchdog {
    Timer timer;
    Time expected = forever;

    static void start(Context& ctx) { ctx.send(ctx.self(), 0, Poke{}); }
    void on(Context& ctx, Poke /*poke*/) {
        if (expected < ctx.now()) throw Error("the timer is late");
        expected = ctx.now() + (ctx.random().chance(0.05) ? 0.5 : 50);
        timer.set(ctx, expected, Reminder{});
        if (ctx.random().chance(0.05)) {
            timer.cancel();
            expected = forever;
        }
        ctx.count("pokes");
        ctx.send(ctx.random().below(ctx.object_count()), ctx.random().exponential(1), Poke{});
    }
    void on(Context& ctx, Reminder reminder) {
        if (!timer.expires(ctx, reminder)) return;
        if (expected != ctx.now()) throw Error("the timer is early");
        expected = forever;
        ctx.count("expiries");
    }
};

/// Sends one lookahead ahead, in a way that depends on the configuration.
struct Relay {
    static constexpr Time lookahead = 1e-6;

    static void start(Context& ctx) { ctx.send(ctx.self(), 0.3, Poke{}); }
    static void on(Context& ctx, Poke /*poke*/) {
        const Time then = ctx.now() + lookahead;
        const ObjectId other = 1 - ctx.self();
        const int way = ctx.config<int>();
        if (way == 0) ctx.send_at(other, then, Poke{});
        if (way == 1) ctx.send(other, then - ctx.now(), Poke{});
        if (way == 2) ctx.send_at(other, std::nextafter(then, 0.0), Poke{});
        if (way == 3) ctx.send_at(ctx.self(), 0.1, Poke{});
        if (way == 4) ctx.send_at(7, then, Poke{});
    }
};

ModelSetup relay(int way) {
    return [way](Model& model) {
        model.add<Relay>(2);
        model.set_lookahead(Relay::lookahead);
        model.set_config(way);
        model.set_default_end(0.3005);
    };
}

}  // namespace

// With the long delay, an object soon has so many retracted events that it marks its pending ones instead.
TEST(Retract, IsTrueForOnlyOneOfAHandlesCopies) {
    for (const Time delay : {20.0, 1e5}) {
        const auto setup = [delay](Model& model) {
            model.add<Planner>(6);
            model.set_config(delay);
        };
        for (const char* options : {"--placement model", "--placement random", "--state-saving periodic"}) {
            const Summary summary = expect_oracle_answer(setup, "--end 900", {.ranks = 3}, options).summary;
            EXPECT_GT(summary.rollbacks, 0U);
            EXPECT_GT(summary.results.at("refused"), 1000);
        }
        expect_oracle_answer(setup, "--end 900", {.ranks = 3}, "--engine syncsim");
        expect_oracle_answer(setup, "--end 600", {}, "--check");
        const ScratchFolder folder;
        run_model(setup, "--end 600 --checkpoint " + folder / "c");
        expect_oracle_answer(setup, "--end 900", {.ranks = 2}, "--resume " + folder / "c");
    }
}

TEST(Retract, InAStaticHandlerIsRolledBack) {
    const auto setup = [](Model& model) { model.add<Stateless>(12); };
    const Summary summary =
        expect_oracle_answer(setup, "--end 60", {.ranks = 3}, "--placement model").summary;
    EXPECT_GT(summary.rollbacks, 0U);
    EXPECT_NEAR(summary.results.at("first"), summary.results.at("second"), 24);
}

TEST(Timer, ExpiresAtItsLastDeadlineAndCostsFewEvents) {
    const auto setup = [](Model& model) { model.add<Watchdog>(8); };
    const Summary summary =
        expect_oracle_answer(setup, "--end 1000", {.ranks = 3}, "--placement model").summary;
    EXPECT_GT(summary.rollbacks, 0U);
    EXPECT_GT(summary.results.at("expiries"), 100);
    EXPECT_LT(static_cast<double>(summary.committed), 1.2 * summary.results.at("pokes"));
}

TEST(SendAt, KeepsALookaheadThatADifferenceOfTimesBreaks) {
    EXPECT_GT(expect_oracle_answer(relay(0), "", {.ranks = 2}).summary.committed, 990U);
    EXPECT_THAT(run_model(relay(1)).error, HasSubstr("give the time itself to send_at"));
}

TEST(SendAt, RefusesWhatSendWould) {
    EXPECT_THAT(run_model(relay(2)).error, HasSubstr("sooner than the declared lookahead"));
    EXPECT_THAT(run_model(relay(3)).error, HasSubstr("for time 0.1, which is not now or later"));
    EXPECT_THAT(run_model(relay(4)).error, HasSubstr("unknown object 7"));
}

}  // namespace lazywarp::test
