// Within a lookahead, events run object by object. Nothing that a user sees may show it.
#include <sstream>

#include "core/tools/tools.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

/// Outside the model: how often an event was earlier than the one that ran before it.
struct OrderProbe {
    Time last = 0;
    int steps_back = 0;
};

struct MillPlan {
    OrderProbe* probe;
    int grains;
    /// Whether mills form groups of two.
    bool has_pairs;
    Time fail_at, stop_at, share_at, spin_at;
};

/// Passes grains on with a lookahead of 1, and sends itself events that come sooner. All that it does depends
/// on the order of all that it has seen.
struct Mill {
    static constexpr ObjectId count = 12;
    struct Grain {
        Shared<std::uint64_t> sack;
    };
    struct Turn {
        std::uint32_t left;
    };
    struct Alarm {};

    std::uint64_t hash = 0;
    EventHandle alarm;
    bool has_spun = false;

    static void start(Context& ctx) {
        for (int grain = 0; grain < ctx.config<MillPlan>().grains; ++grain)
            ctx.send(ctx.self(), ctx.random().uniform(), Grain{});
    }

    void on(Context& ctx, Grain grain) {
        const MillPlan& plan = note(ctx);
        // The objects that run last in a window are the first to fail, and to stop.
        const Time head_start = 0.03 * ctx.self();
        if (ctx.now() > plan.fail_at - head_start) throw std::runtime_error("the stone has cracked");
        if (ctx.now() > plan.stop_at - head_start) ctx.stop();
        if (ctx.now() > plan.share_at && !grain.sack && hash % 16 == 0) grain.sack = ctx.make(hash);
        if (grain.sack) hash += ++ctx.write(grain.sack);
        if (ctx.now() > plan.spin_at && ctx.self() == 3 && !has_spun) {
            has_spun = true;
            ctx.send(ctx.self(), 0, Turn{150'000});
        }
        if (hash % 5 == 0) ctx.send(ctx.self(), hash % 3 == 0 ? 0 : ctx.random().exponential(0.1), Turn{1});
        if (hash % 7 == 0) {
            ctx.retract(alarm);
            alarm = ctx.send(ctx.self(), ctx.random().exponential(0.2), Alarm{});
        }
        const Time extra = hash % 2 == 0 ? 0 : ctx.random().exponential(0.2);
        ctx.send(ctx.random().below(count), 1 + extra, grain);
    }

    void on(Context& ctx, Turn turn) {
        const ObjectId partner = note(ctx).has_pairs ? (ctx.self() + count / 2) % count : ctx.self();
        if (turn.left > 0) ctx.send(partner, 0, Turn{turn.left - 1});
    }

    void on(Context& ctx, Alarm /*alarm*/) {
        note(ctx);
        ctx.print(std::to_string(hash));
        ctx.record("alarms", {{"time", ctx.now()}, {"mill", ctx.self()}});
        ctx.level("alarms", 1);
    }

    const MillPlan& note(Context& ctx) {
        const auto& plan = ctx.config<MillPlan>();
        if (ctx.now() < plan.probe->last) ++plan.probe->steps_back;
        plan.probe->last = ctx.now();
        hash = (hash * 31 + ctx.random().below(1000U) + std::bit_cast<std::uint64_t>(ctx.now())) % 1'000'003;
        return plan;
    }

    void finish(Report& report) const { report.sum("hash", static_cast<double>(hash)); }
};

ModelSetup mills(OrderProbe& probe) {
    return [&probe](Model& model) {
        const auto time_of = [&](const char* name) { return model.parameter(name, 1e9, ""); };
        const bool has_pairs = model.flag("pairs", "");
        model.set_config(MillPlan{&probe, model.parameter("grains", 200, ""), has_pairs, time_of("fail-at"),
                                  time_of("stop-at"), time_of("share-at"), time_of("spin-at")});
        model.add<Mill>(Mill::count);
        model.set_lookahead(1);
        if (has_pairs) model.group([](ObjectId id) { return id % (Mill::count / 2); });
        model.set_default_end(9);
    };
}

/// The answer of the events in the order of their keys, as only the default queue has windows.
Outcome in_key_order(const std::string& options) {
    OrderProbe probe;
    Outcome outcome = run_model(mills(probe), options + " --queue binary-heap");
    EXPECT_EQ(probe.steps_back, 0);
    return outcome;
}

/// Outside the model, by `Prefetch::is_second`.
using PrefetchCalls = std::array<int, 2>;

struct Silo {
    PrefetchCalls* calls = nullptr;
    std::array<std::uint64_t, 250> walls{};
    std::vector<std::uint64_t> grain;

    static void start(Context& ctx) { ctx.send(ctx.self(), ctx.random().uniform(), 0); }
    void on(Context& ctx, int /*grain*/) {
        grain.push_back(ctx.random().below(1000U));
        const auto count = ctx.config<ObjectId>();
        ctx.send(static_cast<ObjectId>(grain.front() * grain.back() % count), 1 + ctx.random().uniform(), 0);
    }
    void prefetch(Prefetch cache) const {
        ++(*calls)[cache.is_second() ? 1 : 0];
        cache.load_elements(grain);
    }

    LW_MEMBERS(walls, grain)
};

ModelSetup silos(PrefetchCalls& calls, ObjectId count) {
    return [&calls, count](Model& model) {
        model.set_config(count);
        model.add(count, [&calls](ObjectId) { return Silo{&calls, {}, {}}; });
        model.set_lookahead(1);
    };
}

}  // namespace

TEST(ObjectOrder, ObjectsAreAskedToPrefetchOnlyWhereTheyOutgrowTheCache) {
    PrefetchCalls calls{};
    run_model(silos(calls, 100), "--end 10");
    const Outcome in_order = run_model(silos(calls, 2000), "--end 10 --queue binary-heap");
    EXPECT_EQ(calls, PrefetchCalls{});

    expect_same_answer(run_model(silos(calls, 2000), "--end 10"), in_order);
    EXPECT_GT(calls[0], 1000);
    EXPECT_NEAR(calls[1], calls[0], 1);
    expect_same_answer(run_model(silos(calls, 2000), "--end 10 --placement random", {.ranks = 2}), in_order);
}

class ObjectOrder : public ::testing::TestWithParam<const char*> {};

TEST_P(ObjectOrder, ChangesNothingOnOneRank) {
    for (int seed = 1; seed <= 4; ++seed) {
        const std::string options = GetParam() + (" --seed " + std::to_string(seed));
        OrderProbe probe;
        const Outcome outcome = run_model(mills(probe), options);
        const Outcome oracle = in_key_order(options);
        expect_same_answer(outcome, oracle);
        EXPECT_EQ(outcome.summary.notes, oracle.summary.notes);
        EXPECT_GT(probe.steps_back, 10);
        EXPECT_NE(outcome.out, "");
    }
}

TEST_P(ObjectOrder, ChangesNothingOnSeveralRanks) {
    const bool has_shared_objects = std::string_view(GetParam()).starts_with("--share-at");
    const Outcome oracle = in_key_order(GetParam());
    const std::array engines{"--placement model",     "--gvt eager --optimism 0",  "--placement random", "",
                             "--engine null-message", "--engine deadlock-recovery"};
    Summary total;
    for (std::uint64_t seed = 0; seed < 2 * engines.size() && !HasFailure(); ++seed) {
        const std::string engine = engines[seed % engines.size()];
        if (has_shared_objects && engine.starts_with("--engine")) continue;
        SCOPED_TRACE(engine + ", schedule " + std::to_string(seed));
        OrderProbe probe;
        const Outcome outcome =
            run_model(mills(probe), GetParam() + (' ' + engine), random_shape(seed + 1, 3));
        expect_same_answer(outcome, oracle);
        total.rollbacks += outcome.summary.rollbacks;
        total.committed_at_once += outcome.summary.committed_at_once;
    }
    if (!oracle.error.empty()) return;
    EXPECT_GT(total.rollbacks, 0U);
    EXPECT_GT(total.committed_at_once, oracle.summary.committed);
}

INSTANTIATE_TEST_SUITE_P(Mills, ObjectOrder,
                         ::testing::Values("--warm-up 4.4", "--pairs", "--fail-at 6.4", "--fail-at 6.9",
                                           "--stop-at 5.6", "--share-at 7.3", "--spin-at 5.1"));

TEST(ObjectOrderAndFiles, RecordsAreInTheOrderOfTheirEvents) {
    const ScratchFolder folder;
    const auto alarms_in = [&](const std::string& name) {
        std::ostringstream csv;
        detail::export_csv(detail::TraceReader(folder / name), "alarms", csv);
        return csv.str();
    };
    const std::string options = "--spin-at 5.1 --trace-tables records --trace ";
    OrderProbe probe;
    run_model(mills(probe), options + folder / "windows.h5");
    in_key_order(options + folder / "keys.h5");
    EXPECT_GT(probe.steps_back, 10);
    EXPECT_GT(alarms_in("keys.h5").size(), 1000U);
    EXPECT_TRUE(alarms_in("windows.h5") == alarms_in("keys.h5"));
}

TEST(ObjectOrderAndFiles, TracedOrCheckedEventsKeepTheOrderOfTheirKeys) {
    const ScratchFolder folder;
    for (const std::string& options : {"--trace " + folder / "all.h5", std::string("--check")}) {
        OrderProbe probe;
        EXPECT_EQ(run_model(mills(probe), options + " --end 4").error, "");
        EXPECT_EQ(probe.steps_back, 0) << options;
    }
}

TEST(ObjectOrderAndFiles, ASignalWithinAWindowStopsAtACut) {
    const std::string options = "--grains 1000 --end 12";
    const Outcome oracle = in_key_order(options);
    int stopped = 0;
    for (std::uint64_t seed = 1; seed <= 8; ++seed) {
        const ScratchFolder folder;
        OrderProbe probe;
        NetworkShape shape = random_shape(seed, 3);
        shape.signal_at = 1e-3 * static_cast<double>(seed);
        const std::string engine = seed % 2 == 0 ? " --engine null-message" : " --placement model";
        const Outcome first =
            run_model(mills(probe), options + engine + " --checkpoint " + folder / "c", shape);
        Outcome second = run_model(mills(probe), options + " --resume " + folder / "c");
        second.out = first.out + second.out;
        expect_same_answer(second, oracle);
        if (first.summary.committed > 0 && first.summary.committed < oracle.summary.committed) ++stopped;
    }
    EXPECT_GT(stopped, 3);
}

}  // namespace lazywarp::test
