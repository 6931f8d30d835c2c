#include <fmt/format.h>

#include <lazywarp/fabric.hpp>
#include <lazywarp/session.hpp>
#include <sstream>

#include "core/cli/session_state.hpp"
#include "tests/support/bundled_runs.hpp"

namespace lazywarp::test {
namespace {

using Driver = std::function<void(Session& session, std::ostream& log)>;

Session session_on(comm::Transport& transport, const ModelSetup& setup, const SessionOptions& options,
                   std::ostream& out) {
    static std::ostream unread(nullptr);
    const std::shared_ptr<comm::Transport> lent(&transport, [](comm::Transport*) {});
    return Session(
        std::make_unique<detail::SessionState>(lent, options, setup, detail::Console{out, unread}));
}

/// Has each rank drive a session, and then finish it. The outcome's `out` also has what the driver has
/// logged, which must be the same on all ranks.
Outcome drive(const ModelSetup& setup, const std::string& options, const NetworkShape& shape,
              const Driver& driver) {
    std::istringstream stream(options);
    const std::vector<std::string> words{std::istream_iterator<std::string>(stream), {}};
    Outcome outcome;
    std::ostringstream out;
    std::set<std::string> logs;
    SimulatedNetwork(shape).run([&](comm::Transport& transport) {
        std::ostringstream log;
        Session session = session_on(transport, setup, {.words = words}, out);
        driver(session, log);
        outcome.summary = session.finish();
        logs.insert(log.str());
    });
    EXPECT_EQ(logs.size(), 1U);
    outcome.out = out.str() + *logs.begin();
    return outcome;
}

const std::array<std::string, 7> engine_variants{
    "--placement model",         "--placement random", "--lps-per-rank 3 --cancellation lazy",
    "--engine syncsim",          "--engine simglobal", "--engine null-message",
    "--engine deadlock-recovery"};

/// Passes balls on for a while, and tells of each that it drops. What it does depends on the order of all
/// that it has seen.
struct Juggler {
    static constexpr ObjectId count = 9;
    struct Ball {
        std::string name;
        int throws_left = 0;
        LW_MEMBERS(name, throws_left)
    };
    struct Drop {
        Time time;
        std::uint64_t hash;
    };

    std::uint64_t hash = 0;
    Level busy;

    void on(Context& ctx, Ball ball) {
        hash = (hash * 31 + ball.name.size() + ctx.random().below(100U)) % 1'000'003;
        busy.set(ctx.now(), static_cast<double>(hash % 2));
        ctx.tally("throws_left", ball.throws_left);
        if (ball.throws_left == 0) {
            ctx.submit(Drop{ctx.now(), hash});
            return;
        }
        --ball.throws_left;
        ctx.send(static_cast<ObjectId>(hash % count), static_cast<double>(1 + hash % 3) / 16, ball);
    }
    void finish(Report& report) const {
        report.mean("busy", busy);
        report.print("done");
    }
};

void jugglers(Model& model) {
    model.add<Juggler>(Juggler::count);
    model.set_lookahead(1.0 / 16);
}

/// Its events depend on what the model has done, and the model is often idle between them.
void juggle_until(Time end, Session& session, std::ostream& log) {
    while (session.now() < end) {
        const auto step = static_cast<ObjectId>(session.now() * 2);
        if (step % 40 < 8) session.send_at(step % Juggler::count, session.now(), Juggler::Ball{"red", 40});
        session.run_until(session.now() + 0.5);
        for (const Juggler::Drop& drop : session.take<Juggler::Drop>()) {
            log << drop.time << ' ' << drop.hash << '\n';
            const Juggler::Ball ball{std::string(drop.hash % 40, 'b'), 3};
            if (drop.hash % 2 == 0)
                session.send_at(0, session.now() + static_cast<double>(drop.hash % 3), ball);
        }
        log << session.read<Juggler>(4, &Juggler::hash) << ' ' << session.results()["busy"] << '\n';
    }
}

void juggle(Session& session, std::ostream& log) { juggle_until(60, session, log); }

}  // namespace

TEST(Session, StepsGiveTheAnswerOfOneRunOnAnyRanksAndEngine) {
    std::uint64_t seed = 0;
    std::uint64_t rollbacks = 0;
    for (const BundledRun& run : bundled_runs()) {
        SCOPED_TRACE(run.name);
        const Outcome whole = run_model(run.setup, run.options);
        const Driver step = [&](Session& session, std::ostream& /*log*/) {
            for (Random random(seed, 0); !session.is_over();) {
                session.run_until(session.now() + random.exponential(whole.summary.end / 6));
                session.results();
            }
        };
        expect_same_answer(drive(run.setup, run.options, {}, step), whole);
        for (const std::size_t variant : {seed % 3, run.has_shared_objects() ? 1 : 3 + seed % 4}) {
            const Outcome stepped = drive(run.setup, run.options + ' ' + engine_variants[variant],
                                          random_shape(seed + 1, 4), step);
            expect_same_answer(stepped, whole);
            rollbacks += stepped.summary.rollbacks;
        }
        ++seed;
    }
    EXPECT_GT(rollbacks, 0U);
}

TEST(Session, ResultsOnTheWayAreThoseOfARunThatEndsThere) {
    drive(models::torus, "--size 4 --end 90 --warm-up 10", {.ranks = 2},
          [&](Session& session, std::ostream& log) {
              session.run_until(40);
              log << session.results().size();
          });
    std::map<std::string, double> halfway;
    drive(models::torus, "--size 4 --end 90 --warm-up 10", {}, [&](Session& session, std::ostream& /*log*/) {
        session.run_until(40);
        halfway = session.results();
    });
    EXPECT_EQ(halfway, run_model(models::torus, "--size 4 --end 40 --warm-up 10").summary.results);
}

TEST(Session, EventsFromOutsideGiveOneAnswerOnAnyRanksAndEngine) {
    const Outcome alone = drive(jugglers, "--warm-up 3", {}, juggle);
    ASSERT_GT(alone.summary.committed, 300U);
    expect_same_answer(drive(jugglers, "--warm-up 3 --check", {}, juggle), alone);
    std::uint64_t seed = 0;
    std::uint64_t rollbacks = 0;
    for (const std::string& variant : engine_variants) {
        for (int schedule = 0; schedule < 4; ++schedule) {
            ++seed;
            SCOPED_TRACE(fmt::format("{}, schedule {}", variant, seed));
            const Outcome outcome = drive(jugglers, "--warm-up 3 " + variant, random_shape(seed, 5), juggle);
            expect_same_answer(outcome, alone);
            rollbacks += outcome.summary.rollbacks;
        }
    }
    EXPECT_GT(rollbacks, 0U);
}

TEST(Session, ACancelledOneGoesOnFromItsCheckpoint) {
    const ScratchFolder folder;
    const Summary first = drive(jugglers, "--checkpoint " + folder / "c", {.ranks = 2},
                                [](Session& session, std::ostream& log) {
                                    juggle_until(22, session, log);
                                    session.cancel();
                                })
                              .summary;
    EXPECT_EQ(first.stop_reason, "signal");
    const Summary resumed =
        drive(jugglers, "--resume " + folder / "c", {.ranks = 3}, [](Session& session, std::ostream& log) {
            EXPECT_EQ(session.now(), 22);
            juggle(session, log);
        }).summary;
    const Summary whole = drive(jugglers, "", {}, juggle).summary;
    EXPECT_LT(first.committed, whole.committed);
    EXPECT_EQ(resumed.digest, whole.digest);
    EXPECT_EQ(resumed.results, whole.results);
}

TEST(Session, TwoOnOneThreadKeepTheirOwnWarmUps) {
    std::ostringstream out;
    SimulatedNetwork({}).run([&](comm::Transport& transport) {
        const SessionOptions cold{.parameters = {{"size", 4}, {"migration", "standard"}}, .end = 50};
        SessionOptions warm = cold;
        warm.warm_up = 30;
        const auto whole = [&](const SessionOptions& options) {
            return session_on(transport, models::torus, options, out).finish().results;
        };
        Session first = session_on(transport, models::torus, cold, out);
        Session second = session_on(transport, models::torus, warm, out);
        for (int time = 0; time < 50; time += 7) {
            first.run_until(time);
            second.run_until(time);
            EXPECT_EQ(Scope::warm_up(), 0);
        }
        EXPECT_NE(whole(cold), whole(warm));
        EXPECT_EQ(first.finish().results, whole(cold));
        EXPECT_EQ(second.finish().results, whole(warm));
    });
}

TEST(Session, RefusesMistakesOnAllRanksAndGoesOn) {
    const auto error_of = [](const std::function<void()>& call) {
        return detail::attempt(call).value_or(detail::Fault{}).message;
    };
    int ranks_with_object = 0;
    const Outcome outcome = drive(
        jugglers, "--end 9 --placement model", {.ranks = 2}, [&](Session& session, std::ostream& /*log*/) {
            session.run_until(5);
            session.run_until(2);
            EXPECT_EQ(session.now(), 5);
            const Juggler::Ball ball{};
            EXPECT_THAT(error_of([&] { session.send_at(0, 4, ball); }), HasSubstr("the run has reached 5"));
            EXPECT_THAT(error_of([&] { session.send_at(0, NAN, ball); }), HasSubstr("cannot be sent"));
            EXPECT_THAT(error_of([&] { session.send_at(9, 6, ball); }), HasSubstr("there is no object 9"));
            EXPECT_THAT(error_of([&] { session.read<Signal>(0, &Signal::waiting); }),
                        HasSubstr("Juggler, not a"));
            EXPECT_THAT(
                error_of([&] { session.read<Juggler>(8, [](const Juggler&) -> int { throw Error("no"); }); }),
                "no");
            if (session.read_local<Juggler>(8, [](const Juggler&) {})) ++ranks_with_object;
            session.send_at(0, 6, ball);
            session.run_until(20);
            EXPECT_THAT(error_of([&] { session.send_at(0, 30, ball); }), HasSubstr("the run is over"));
        });
    EXPECT_EQ(ranks_with_object, 1);
    EXPECT_EQ(outcome.summary.committed, 1U);

    std::ostringstream out;
    SimulatedNetwork({.ranks = 2}).run([&](comm::Transport& transport) {
        Session failing = session_on(transport, jugglers, {}, out);
        failing.send_at(8, 1, 42);
        EXPECT_THAT(error_of([&] { failing.run_until(2); }), HasSubstr("no handler"));
        EXPECT_THAT(error_of([&] { failing.run_until(3); }), HasSubstr("cannot go on"));
        Session many = session_on(transport, jugglers, {.words = {"--replications", "2"}}, out);
        EXPECT_THAT(error_of([&] { many.run_until(1); }), HasSubstr("an experiment has no steps"));
        EXPECT_EQ(many.finish().replications.size(), 2U);
        EXPECT_THAT(error_of([&] { many.finish(); }), HasSubstr("has finished"));
        EXPECT_THAT(error_of([&] {
                        session_on(transport, jugglers, {.parameters = {{"clubs", false}}}, out);
                    }),
                    HasSubstr("unknown option '--clubs"));
    });
}

TEST(Session, FlowsFromOutsideTakeAsLongAsThoseOfAFile) {
    const ScratchFolder folder;
    const std::string flows = folder.write("flows", "2\n0 9 3 100 50000 0\n1 9 3 100 70000 0\n");
    const Summary listed = run_model(models::fabric, "--topology fat-tree:k=4 --flows " + flows).summary;
    const auto send_flows = [&](Session& session, std::ostream& /*log*/) {
        session.send_at(0, 0, fabric::StartFlow{9, 50'000, 7});
        session.send_at(1, 0, fabric::StartFlow{9, 70'000, 8});
        session.run_until(1e6);
        const std::vector<fabric::FlowEnd> ends = session.take<fabric::FlowEnd>();
        ASSERT_EQ(ends.size(), 2U);
        EXPECT_EQ(ends[0].tag, 7U);
        EXPECT_TRUE(ends[1].is_complete);
        EXPECT_EQ(ends[1].end, listed.results.at("last_finish"));
    };
    EXPECT_EQ(drive(models::fabric, "--topology fat-tree:k=4 --pattern none", {.ranks = 3}, send_flows)
                  .summary.results.at("fct"),
              listed.results.at("fct"));
}

}  // namespace lazywarp::test
