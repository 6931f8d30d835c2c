#include "models/models.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

/// Each event carries the key that it ought to have, so its handler can check the order by brute force.
using ExpectedKey = std::tuple<Time, int, ObjectId, int>;
struct Claim {
    Time time;
    int depth;
    ObjectId sender;
    int count;
};
struct OrderLog {
    std::set<ExpectedKey> pending;
    int checked = 0;
};

struct OrderWitness {
    int sends = 0;

    void send(Context& ctx, int parent_depth) {
        constexpr std::array delays{0.0, 1e-30, 1.0, 2.0};
        const Time delay = delays[ctx.random().below(delays.size())];
        const Time time = ctx.now() + delay;
        const Claim claim{time, time == ctx.now() ? parent_depth + 1 : 0, ctx.self(), sends++};
        ctx.config<OrderLog*>()->pending.emplace(claim.time, claim.depth, claim.sender, claim.count);
        ctx.send(ctx.random().below(ctx.object_count()), delay, claim);
    }
    void start(Context& ctx) {
        for (int i = 0; i < 5; ++i) send(ctx, -1);
    }
    void on(Context& ctx, const Claim& claim) {
        OrderLog& log = *ctx.config<OrderLog*>();
        if (*log.pending.begin() != ExpectedKey{ctx.now(), claim.depth, claim.sender, claim.count})
            throw Error("out of order");
        log.pending.erase(log.pending.begin());
        ++log.checked;
        send(ctx, claim.depth);
    }
};

/// M/M/1 at a load of one half.
struct SingleServer {
    struct Arrival {};
    struct Departure {};
    Level present;

    static void start(Context& ctx) { ctx.send(ctx.self(), 0, Arrival{}); }
    void on(Context& ctx, Arrival arrival) {
        ctx.send(ctx.self(), ctx.random().exponential(2), arrival);
        present.add(ctx.now(), 1);
        if (present.value() == 1) ctx.send(ctx.self(), ctx.random().exponential(1), Departure{});
    }
    void on(Context& ctx, Departure departure) {
        present.add(ctx.now(), -1);
        if (present.value() > 0) ctx.send(ctx.self(), ctx.random().exponential(1), departure);
    }
    void finish(Report& report) const { report.mean("present", present); }
};

struct Metronome {
    static void start(Context& ctx) {
        ctx.send(ctx.self(), 0, 0);
        ctx.send(ctx.self(), HUGE_VAL, 0);
    }
    static void on(Context& ctx, int beat) {
        ctx.print(std::to_string(beat));
        if (beat < 4) ctx.send(ctx.self(), 1, beat + 1);
    }
    static void finish(Report& report) { report.maximum("now", report.now()); }
};

}  // namespace

TEST(Sequential, RunsEventsByTimeDepthSenderAndCount) {
    OrderLog log;
    const Outcome outcome = run_model(
        [&](Model& model) {
            model.add<OrderWitness>(50);
            model.set_config(&log);
        },
        "--end 60");
    EXPECT_EQ(outcome.error, "");
    EXPECT_GT(log.checked, 10'000);
    EXPECT_EQ(outcome.summary.committed, static_cast<std::uint64_t>(log.checked));
}

TEST(Sequential, AgreesWithQueueingTheory) {
    const Outcome outcome = run_model([](Model& model) { model.add<SingleServer>(20); }, "--end 20000");
    EXPECT_NEAR(outcome.summary.results.at("present"), 1, 0.03);
}

TEST(Sequential, PholdHasTheRateThatItsMeanImplies) {
    const Outcome outcome = run_model(models::phold, "--objects 100 --start-events 3 --mean 2 --end 1000");
    EXPECT_NEAR(static_cast<double>(outcome.summary.committed), 150'000, 1500);
}

TEST(Sequential, DigestDependsOnTheSeed) {
    EXPECT_NE(run_model(gossip, "--end 5").summary.digest,
              run_model(gossip, "--end 5 --seed 2").summary.digest);
}

TEST(StopReason, TellsTheEndTimeFromRunningDry) {
    const auto setup = [](Model& model) { model.add<Metronome>(); };
    const Outcome cut_short = expect_oracle_answer(setup, "--end 3", {.ranks = 2});
    EXPECT_EQ(cut_short.summary.stop_reason, "end-time");
    EXPECT_EQ(cut_short.out, "0\n1\n2\n");
    EXPECT_EQ(cut_short.summary.results.at("now"), 3);
    const Outcome dry = expect_oracle_answer(setup, "", {.ranks = 2});
    EXPECT_EQ(dry.summary.stop_reason, "no-events");
    EXPECT_EQ(dry.summary.results.at("now"), 4);
}

TEST(Sequential, SaysHowMuchMemoryThePendingEventsNeed) {
    EXPECT_THAT(run_model(models::phold, "--objects 4096 --memory 64K").error,
                AllOf(HasSubstr("192K"), HasSubstr("--memory")));
}

}  // namespace lazywarp::test
