#include "core/balance/pointer_guard.hpp"
#include "core/format/checkpoint_file.hpp"
#include "core/format/trace_reader.hpp"
#include "tests/support/bundled_runs.hpp"

namespace lazywarp::test {
namespace {

std::uint64_t rows_of(const std::string& path, const std::string& table) {
    std::uint64_t rows = 0;
    detail::TraceReader(path).scan(table, [&](const detail::TableBlock& block) { rows += block.rows; });
    return rows;
}

struct Nudge {};

void nudge_another(Context& ctx) {
    ctx.send(ctx.random().below(ctx.object_count()), ctx.random().exponential(1), Nudge{});
}

/// Its start fills a table that its serialize leaves out, and that its constructor may have made room for.
template <std::size_t room>
struct Forgetful {
    std::vector<double> table = std::vector<double>(room);
    double total = 0;

    void start(Context& ctx) {
        table = {ctx.random().uniform(), 1.0 * ctx.self()};
        ctx.print("started");
        nudge_another(ctx);
    }
    void on(Context& ctx, Nudge /*nudge*/) {
        total += table.at(ctx.random().below(2U));
        nudge_another(ctx);
    }
    void finish(Report& report) const { report.sum("total", total); }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        archive& total;
    }
};

struct Pointing {
    const double* rate = nullptr;

    void start(Context& ctx) {
        rate = &ctx.config<double>();
        nudge_another(ctx);
    }
    void on(Context& ctx, Nudge /*nudge*/) const { ctx.send(ctx.self(), *rate, Nudge{}); }
};

struct Unloadable {
    std::string text;

    static void start(Context& ctx) { ctx.send(ctx.self(), 1, Nudge{}); }
    static void on(Context& ctx, Nudge /*nudge*/) { start(ctx); }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        if (Archive::is_loading::value) throw std::runtime_error("no way back");
        archive& text;
    }
};

/// Quiet until time 2000, when each object sends more than one rank could hold of all.
struct LateSender {
    static void start(Context& ctx) { ctx.send(ctx.self(), 1, Nudge{}); }
    static void on(Context& ctx, Nudge /*nudge*/) {
        if (ctx.now() < 3000) start(ctx);
        if (ctx.now() >= 2000 && ctx.now() < 2200) ctx.send(ctx.self(), 1000, 0);
    }
    static void on(Context& /*ctx*/, int /*late*/) {}
};

}  // namespace

class ForcedMoves : public ::testing::TestWithParam<std::uint64_t> {};

TEST_P(ForcedMoves, MatchTheOracle) {
    std::vector<BundledRun> runs = bundled_runs();
    runs.insert(runs.end(), {{"bank", bank, "--end 10"}, {"warehouse", warehouse, "--end 4"}});
    const ScratchFolder folder;
    std::uint64_t moved = 0;
    std::uint64_t rolled_back = 0;
    std::uint64_t folded = 0;
    std::uint64_t spread = 0;
    for (std::uint64_t seed = 100 * GetParam(); seed < 100 * (GetParam() + 1) && !HasFailure(); ++seed) {
        const BundledRun& run = runs[seed % runs.size()];
        const std::uint64_t turn = seed / runs.size();
        const NetworkShape shape = random_shape(seed + 1, 12);
        const std::string options = run.options + " --seed " + std::to_string(seed);
        std::string own = turn % 3 == 0 ? random_timewarp_options(shape) + " --memory 1G" : "";
        own += " --placement random";
        const bool has_files = turn % 5 == 1;
        if (has_files) {
            std::filesystem::remove(folder / "c");
            std::filesystem::remove(folder / "t.h5");
            own += " --checkpoint " + folder / "c" + " --checkpoint-every 0.002 --trace " + folder / "t.h5";
        }
        const Summary summary = expect_oracle_answer(run.setup, options, shape, own).summary;
        if (summary.objects_moved > 0) ++moved;
        if (summary.rollbacks > 0) ++rolled_back;
        const auto is_fold = [](const std::string& move) { return move.ends_with(" 1 rank"); };
        const auto fold = std::find_if(summary.moves.begin(), summary.moves.end(), is_fold);
        if (fold != summary.moves.end()) ++folded;
        if (!std::all_of(fold, summary.moves.end(), is_fold)) ++spread;
        if (!has_files) continue;

        EXPECT_EQ(rows_of(folder / "t.h5", "/events"), summary.committed);
        EXPECT_EQ(rows_of(folder / "t.h5", "/moves"), summary.rebalances);
        // It goes on from the placement that it had, or on other ranks from the first.
        if (!std::isfinite(summary.end)) continue;
        const std::string longer = options + " --end " + std::to_string(1.2 * summary.end);
        const NetworkShape next{.ranks = shape.ranks + static_cast<int>(seed % 2), .seed = seed};
        Outcome resumed = run_model(run.setup, longer + " --placement random --resume " + folder / "c", next);
        const Outcome oracle = run_model(run.setup, longer);
        resumed.out = oracle.out;
        if (run.name != "circuit") expect_same_answer(resumed, oracle);
    }
    EXPECT_GT(moved, 80U);
    EXPECT_GT(rolled_back, 80U);
    EXPECT_GT(folded, 15U);
    EXPECT_GT(spread, 10U);
}

INSTANTIATE_TEST_SUITE_P(Hundreds, ForcedMoves, ::testing::Range<std::uint64_t>(0, 10));

TEST(Move, ReportsTheErrorThatTheOracleMeets) {
    const Outcome oracle = run_model(faulty, "--fault throw");
    for (std::uint64_t seed = 0; seed < 30; ++seed)
        expect_same_answer(run_model(faulty, "--fault throw --placement random", random_shape(seed, 5)),
                           oracle);
}

TEST(Move, ASignalStopsARunAtAnyStageOfOne) {
    const std::string options = "--bays 3 --end 40";
    const Outcome oracle = run_model(workshop, options);
    const ScratchFolder folder;
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        const NetworkShape shape{.ranks = 3, .seed = seed, .signal_at = 1e-3 * static_cast<double>(seed)};
        const Outcome first =
            run_model(workshop, options + " --placement random --checkpoint " + folder / "c", shape);
        Outcome second =
            run_model(workshop, options + " --placement random --resume " + folder / "c", {.ranks = 3});
        second.out = first.out + second.out;
        expect_same_answer(second, oracle);
    }
}

TEST(Move, GivesAnObjectTheMembersThatOnlyItsStartSets) {
    for (const ModelSetup& setup : {ModelSetup([](Model& model) { model.add<Forgetful<0>>(24); }),
                                    ModelSetup([](Model& model) { model.add<Forgetful<2>>(24); })}) {
        const Summary summary =
            expect_oracle_answer(setup, "--end 1000", {.ranks = 3}, "--placement random").summary;
        EXPECT_GT(summary.objects_moved, 8U);
        EXPECT_GT(summary.rollbacks, 0U);
    }
}

TEST(Move, LeavesAModelWithPointersWhereItIs) {
    const auto setup = [](Model& model) {
        model.add<Pointing>(24);
        model.set_config(0.5);
    };
    const Summary summary =
        expect_oracle_answer(setup, "--end 5000", {.ranks = 3}, "--placement random").summary;
    EXPECT_EQ(summary.objects_moved, 0U);
    EXPECT_THAT(summary.moves, ::testing::ElementsAre(HasSubstr("Pointing seems to hold a pointer")));
}

TEST(Move, IsNotStoppedByARandomNumberThatHappensToBeAnAddress) {
    const auto address = std::make_unique<int>();
    const std::uint64_t chance_hit = reinterpret_cast<std::uintptr_t>(address.get());
    detail::PointerGuard guard;
    guard.look_at(detail::kind_of<Nudge>, detail::bytes_of(chance_hit));
    EXPECT_EQ(guard.type_with_pointer(), detail::kind_of<Nudge>);
    Random random(1, 1);
    for (int count = 0; count < 20'000; ++count)
        guard.look_at(detail::kind_of<Nudge>, detail::bytes_of(random.bits() >> 16));
    EXPECT_EQ(guard.type_with_pointer(), std::nullopt);
}

TEST(Move, IsStoppedByOnePointerInAnArrayAmongManyThatAreNull) {
    struct Labelled {
        double weight = 1.5;
        std::array<const char*, 3> labels{};
    };
    detail::PointerGuard guard;
    for (int count = 0; count < 20'000; ++count)
        guard.look_at(detail::kind_of<Nudge>, detail::bytes_of(Labelled{}));
    EXPECT_EQ(guard.type_with_pointer(), std::nullopt);
    guard.look_at(detail::kind_of<Nudge>, detail::bytes_of(Labelled{.labels = {nullptr, nullptr, "last"}}));
    guard.look_at(detail::kind_of<Nudge>, detail::bytes_of(Labelled{}));
    EXPECT_EQ(guard.type_with_pointer(), detail::kind_of<Nudge>);
}

TEST(Move, ThatFailsEndsAllRanksAndKeepsTheCheckpoint) {
    const ScratchFolder folder;
    const auto setup = [](Model& model) { model.add<Unloadable>(24); };
    const std::string options =
        "--end 1e5 --placement random --checkpoint-every 0 --checkpoint " + folder / "c";
    EXPECT_THAT(run_model(setup, options, {.ranks = 3}).error,
                HasSubstr("cannot move objects between ranks: no way back"));
    EXPECT_GT(detail::CheckpointReader(folder / "c").header().totals.committed, 0U);
}

TEST(Move, IsTakenBackIfMemoryRunsOut) {
    const ScratchFolder folder;
    const auto setup = [](Model& model) { model.add<LateSender>(16); };
    const std::string on_one = folder.write("p.csv", "first,last,rank\n0,15,0\n");
    EXPECT_THAT(run_model(setup, "--memory 100K").error, HasSubstr("--memory"));
    const Summary summary = expect_oracle_answer(setup, "", {.ranks = 4},
                                                 "--memory 100K --placement auto --load-placement " + on_one)
                                .summary;
    EXPECT_THAT(summary.moves, ::testing::Contains(HasSubstr("ran out of memory")));
    EXPECT_EQ(summary.active_ranks, 4U);
}

TEST(Move, IsTakenBackIfObjectsOutgrowTheOneHostThatWorks) {
    const ScratchFolder folder;
    const std::string load =
        "--placement auto --load-placement " + folder.write("p.csv", "first,last,rank\n0,3,0\n4,7,1\n");
    const NetworkShape shape{.ranks = 4, .ranks_per_host = 2, .bytes_gained_each_second = 1e15};
    const Summary summary =
        expect_oracle_answer(models::phold, "--objects 8 --end 20000", shape, load).summary;
    EXPECT_THAT(summary.moves, ::testing::Contains(HasSubstr("ran out of memory")));
    EXPECT_EQ(summary.active_ranks, 4U);
}

TEST(Move, IsNotNeededToLeaveOutRanksThatHaveNoCore) {
    const NetworkShape shape{.ranks = 7, .cores_per_host = 3};
    const auto run = [&](const std::string& options) {
        return expect_oracle_answer(models::phold, "--objects 70 --end 2", shape,
                                    "--placement auto " + options)
            .summary;
    };
    const Summary summary = run("");
    EXPECT_EQ(summary.active_ranks, 3U);
    EXPECT_EQ(summary.rebalances, 0U);
    EXPECT_THAT(summary.moves, ::testing::ElementsAre(::testing::HasSubstr("more ranks than cores")));
    EXPECT_EQ(run("--engine timewarp").active_ranks, 7U);
}

TEST(Move, On256RanksNoneHandlesMuchMoreThanItsShare) {
    constexpr int ranks = 256;
    constexpr std::size_t share_bytes = 256 * (48 + 48);  // of objects, and of their events
    const NetworkShape shape{
        .ranks = ranks, .ranks_per_host = 32, .global_window = false, .latency = 2e-6, .erratic = false};
    const Outcome outcome = expect_oracle_answer(models::phold, "--objects 65536 --end 2.5", shape,
                                                 "--engine timewarp --placement random --optimism 0.2");
    const std::uint64_t moves = outcome.summary.rebalances;
    ASSERT_GT(outcome.summary.objects_moved, 32768U);
    EXPECT_LT(outcome.traffic.most_parcel_bytes, 4 * share_bytes * moves);
    EXPECT_LT(outcome.traffic.most_parcels, 2U * 256 * moves);
    // The largest other message is a sample of events, or the table of all objects.
    EXPECT_LT(outcome.traffic.largest_ordered_message, 2U << 20);
}

}  // namespace lazywarp::test
