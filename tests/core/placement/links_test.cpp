#include "core/placement/links.hpp"

#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

using detail::Links;

const std::vector<std::string> engines_beside_timewarp{"syncsim", "simglobal", "null-message",
                                                       "deadlock-recovery"};
const std::vector<std::string> campus_variants{"", "--last-letter 25", "--lookahead 0.5", "--short-delay 0",
                                               "--lookahead 3 --last-letter 15"};

/// What many runs have done in all.
struct CampusTotals {
    std::uint64_t rollbacks = 0;
    std::uint64_t objects_moved = 0;
    std::uint64_t committed_at_once = 0;
    std::uint64_t null_messages = 0;
};

/// Runs each variant of the campus under `schedules` schedules, with `options_for(shape)`.
CampusTotals run_campus_schedules(std::uint64_t schedules,
                                  const std::function<std::string(const NetworkShape&)>& options_for) {
    CampusTotals totals;
    std::uint64_t seed = 0;
    for (const std::string& variant : campus_variants) {
        const Oracle oracle(campus, variant);
        for (std::uint64_t count = 0; count < schedules && !::testing::Test::HasFailure(); ++count) {
            ++seed;
            const NetworkShape shape = random_shape(seed, 6);
            const Summary summary = oracle.expect_answer(shape, options_for(shape)).summary;
            totals.rollbacks += summary.rollbacks;
            totals.objects_moved += summary.objects_moved;
            totals.committed_at_once += summary.committed_at_once;
            totals.null_messages += summary.null_messages;
        }
    }
    return totals;
}

using Deed = std::function<void(Context&)>;
struct DeedIsDue {};
struct LinkedNote {};

/// Object 0 does the model's deed at time 1.
struct Doer {
    static void start(Context& ctx) {
        if (ctx.self() == 0) ctx.send(0, 1, DeedIsDue{});
    }
    static void on(Context& ctx, DeedIsDue /*due*/) { ctx.config<Deed>()(ctx); }
    static void on(Context& ctx, LinkedNote /*note*/) { ctx.count("notes"); }
};

struct HastyStarter {
    static void start(Context& ctx) { ctx.send(1 - ctx.self(), 0.5, LinkedNote{}); }
    static void on(Context& /*ctx*/, LinkedNote /*note*/) {}
};

struct LinkedSleeper {
    LW_PROCESS(ctx)
        LW_WAIT(ctx.hold(100));
    LW_END
};

struct LinkedJoiner {
    ProcessHandle other;

    LW_PROCESS(ctx)
        LW_WAIT(ctx.join(other));
    LW_END
};

/// Goes to object 2, and takes as long as their link does.
struct LinkedWalker {
    LW_PROCESS(ctx)
        LW_WAIT(ctx.hold_then(2, 2));
        ctx.count("arrivals");
    LW_END
};

/// Objects 0 and 1 are a group. The shortest link from 0 to 2 takes 2, and none leads from 0 to 3. The
/// set-up's process at 2 is the constant of its type.
ModelSetup four_doers(const Deed& deed, std::optional<Time> lookahead = std::nullopt) {
    return [=](Model& model) {
        model.add<Doer>(4);
        model.name(2, "far");
        model.set_config(deed);
        model.set_config(model.fork(2, LinkedSleeper{}));
        model.link(0, 1, 3);
        model.link(0, 2, 4);
        model.link(2, 0, 2);
        model.link([](ObjectId id) { return std::vector<Model::Link>(id == 3 ? 1 : 0, {0, 1}); });
        model.group([](ObjectId id) { return id / 2 * id; });
        if (lookahead) model.set_lookahead(*lookahead);
    };
}

Deed send_note(ObjectId target, Time delay) {
    return [=](Context& ctx) { ctx.send(target, delay, LinkedNote{}); };
}

/// Expects the same error from all engines, wherever the objects are, and returns it.
std::string error_on_every_engine(const ModelSetup& setup) {
    std::string error = run_model(setup).error;
    EXPECT_EQ(run_model(setup, "--check").error, error);
    EXPECT_EQ(run_model(setup, "", {.ranks = 2}).error, error);
    EXPECT_EQ(run_model(setup, "--placement round-robin", {.ranks = 4}).error, error);
    for (const std::string& engine : engines_beside_timewarp) {
        EXPECT_EQ(run_model(setup, "--engine " + engine, {.ranks = 3}).error, error) << engine;
    }
    return error;
}

/// The error of a model with two objects and these declarations.
std::string error_of_declaring(const ModelSetup& declare) {
    return error_on_every_engine([&](Model& model) {
        model.add<HastyStarter>(2);
        declare(model);
    });
}

double share_committed_at_once(const std::string& options) {
    const Summary summary = run_model(campus, "--end 100 " + options, {.ranks = 2, .erratic = false}).summary;
    return static_cast<double>(summary.committed_at_once) / static_cast<double>(summary.committed);
}

}  // namespace

TEST(Links, KnowTheLeastDelayBetweenGroupsAndTheReachOfStop) {
    const auto extremes = [](Links links) {
        links.complete(4);
        return std::pair(links.least_delay_between_groups(), links.reach_of_stop());
    };
    Links links;
    EXPECT_EQ(extremes(links), std::pair(0.0, 0.0));
    links.set_groups(4, [](ObjectId id) { return id % 2 == 0 ? 70 : id; });
    EXPECT_EQ(links.first_of_group(2), 0U);
    EXPECT_EQ(links.first_of_group(3), 3U);
    EXPECT_EQ(extremes(links), std::pair(0.0, 0.0));
    links.add(0, {2, 0.5});
    EXPECT_EQ(extremes(links), std::pair(0.5, 0.5));
    links.add(0, {1, 2});
    links.add(3, {1, 5});
    EXPECT_EQ(extremes(links), std::pair(2.0, 5.0));
    links.set_lookahead(1);
    EXPECT_EQ(extremes(links), std::pair(1.0, 5.0));
    links.set_lookahead(9);
    EXPECT_EQ(extremes(links), std::pair(2.0, 9.0));
}

TEST(Links, AllowWhatKeepsToTheDeclarations) {
    const auto notes_after = [](const Deed& deed, std::optional<Time> lookahead = std::nullopt) {
        return expect_oracle_answer(four_doers(deed, lookahead), "", {.ranks = 3}).summary.results["notes"];
    };
    EXPECT_EQ(notes_after(send_note(0, 0)), 1);
    EXPECT_EQ(notes_after(send_note(1, 0)), 1);
    EXPECT_EQ(notes_after(send_note(2, 2)), 1);
    EXPECT_EQ(notes_after(send_note(2, 2), 5), 1);
    EXPECT_EQ(notes_after(send_note(3, 5), 5), 1);
    EXPECT_EQ(notes_after(send_note(3, 0), 0), 1);

    const Deed walk = [](Context& ctx) { ctx.spawn(0, LinkedWalker{}); };
    EXPECT_EQ(expect_oracle_answer(four_doers(walk), "", {.ranks = 3}).summary.results["arrivals"], 1);
}

TEST(Links, ASendThatBreaksOneIsTheSameErrorOnEveryEngine) {
    EXPECT_THAT(error_on_every_engine(four_doers(send_note(2, 1.5))),
                AllOf(HasSubstr("object 0 ("), HasSubstr("failed at time 1"),
                      ::testing::EndsWith(
                          "LinkedNote to object 2 'far' for time 2.5, but their link takes at least 2")));
    EXPECT_THAT(error_on_every_engine(four_doers(send_note(2, 1.5), 1)),
                HasSubstr("their link takes at least 2"));
    EXPECT_THAT(error_on_every_engine(four_doers(send_note(3, 50))),
                HasSubstr("it has no link to that object, and the model declares no lookahead"));
    EXPECT_THAT(error_on_every_engine(four_doers(send_note(3, 0), 0.25)),
                ::testing::EndsWith("it has no link to that object, and the declared lookahead is 0.25"));
    EXPECT_THAT(error_of_declaring([](Model& model) { model.link(0, 1, 1); }),
                AllOf(HasSubstr("failed in start"), HasSubstr("their link takes at least 1")));
}

TEST(Links, AnObjectMayHaveManyWithADelayForEach) {
    constexpr ObjectId objects = 300;
    // With 0 for none that is too early.
    const auto star = [](ObjectId too_early) {
        return [too_early](Model& model) {
            model.add<Doer>(objects);
            for (ObjectId id = 1; id * id < objects; ++id) model.link(0, id * id, id);
            model.set_config(Deed([too_early](Context& ctx) {
                for (ObjectId id = 1; id * id < objects; ++id) {
                    ctx.send(id * id, id == too_early ? id - 0.5 : id, LinkedNote{});
                }
            }));
        };
    };
    EXPECT_EQ(run_model(star(0)).summary.results["notes"], 17);
    for (ObjectId id = 1; id * id < objects; ++id) {
        EXPECT_THAT(run_model(star(id)).error, ::testing::EndsWith("at least " + std::to_string(id)));
    }
}

TEST(Links, ThatMakeNoSenseAreRefusedOnAllRanks) {
    const auto by_rule = [](Model::Link link) {
        return [link](Model& model) { model.link([link](ObjectId) { return std::vector{link}; }); };
    };
    EXPECT_EQ(error_of_declaring([](Model& model) { model.link(0, 2, 1); }),
              "the model links object 2 before it adds it");
    EXPECT_EQ(error_of_declaring(by_rule({7, 1})),
              "the model links object 0 to unknown object 7; the last is 1");
    for (const Time delay : {-1.0, std::nan(""), forever}) {
        const std::string reason = "which is not a finite number of at least 0";
        EXPECT_THAT(error_of_declaring(by_rule({1, delay})), HasSubstr(reason));
        EXPECT_THAT(error_of_declaring([&](Model& model) { model.link(0, 1, delay); }), HasSubstr(reason));
    }
}

TEST(Groups, AreDeclaredOnceAfterTheLastObject) {
    const auto one_group = [](ObjectId) { return 0U; };
    const auto add_later = [&](Model& model) {
        model.group(one_group);
        model.add<Doer>();
    };
    const auto group_twice = [&](Model& model) {
        model.group(one_group);
        model.group(one_group);
    };
    EXPECT_EQ(error_of_declaring(add_later), "Model::group must come after the last Model::add");
    EXPECT_EQ(error_of_declaring(group_twice), "a model can call Model::group only once");
}

TEST(Groups, LiftTheLookaheadOnlyWithinThem) {
    const auto in_groups = [](ObjectId size) {
        return [size](Model& model) {
            model.group([size](ObjectId id) { return id / size; });
            model.set_lookahead(1);
        };
    };
    EXPECT_EQ(error_of_declaring(in_groups(2)), "");
    EXPECT_THAT(error_of_declaring(in_groups(1)), HasSubstr("the declared lookahead is 1"));
}

TEST(Groups, HoldTheirForksInterruptsAndJoins) {
    const std::vector<Deed> deeds{
        [](Context& ctx) { ctx.fork(2, LinkedSleeper{}, 10); },
        [](Context& ctx) { ctx.interrupt(ctx.config<ProcessHandle>()); },
        [](Context& ctx) { ctx.spawn(0, LinkedJoiner{ctx.config<ProcessHandle>()}); },
        [](Context& ctx) { ctx.fork(0, LinkedWalker{}); }};
    for (const Deed& deed : deeds) {
        EXPECT_THAT(error_on_every_engine(four_doers(deed)),
                    AllOf(HasSubstr("to object 2 'far'"),
                          HasSubstr("take no time, and so must stay within a group")));
    }
}

TEST(Links, StopReachesAsFarAsTheLongestOnEveryPlacement) {
    const Deed stop = [](Context& ctx) {
        ctx.stop();
        ctx.send(2, 4, LinkedNote{});
        ctx.send(2, 4.001, LinkedNote{});
    };
    for (int ranks = 1; ranks <= 3; ++ranks) {
        Summary summary = expect_oracle_answer(four_doers(stop), "", {.ranks = ranks}).summary;
        EXPECT_EQ(summary.stop_reason, "model");
        EXPECT_EQ(summary.results["notes"], 1);
    }
}

TEST(LinkSchedules, TheCampusInterruptsJoinsPrintsAndStops) {
    Outcome outcome = run_model(campus, "--check");
    EXPECT_EQ(outcome.error, "");
    EXPECT_GT(outcome.summary.results["interrupts"], 0);
    EXPECT_GT(outcome.summary.results["joins"], 0);
    EXPECT_THAT(outcome.out, HasSubstr("history"));
    EXPECT_EQ(run_model(campus, campus_variants[1]).summary.stop_reason, "model");
    EXPECT_EQ(run_model(campus, campus_variants[4]).summary.stop_reason, "model");
}

TEST(LinkSchedules, GiveOneAnswerWithDefaultOptions) {
    const CampusTotals totals = run_campus_schedules(16, [](const NetworkShape&) { return ""; });
    EXPECT_GT(totals.rollbacks, 0U);
    EXPECT_GT(totals.committed_at_once, 0U);
}

TEST(LinkSchedules, GiveOneAnswerWithAnyOptionsOfTimeWarp) {
    const CampusTotals totals = run_campus_schedules(24, random_timewarp_options);
    EXPECT_GT(totals.rollbacks, 0U);
    EXPECT_GT(totals.committed_at_once, 0U);
}

TEST(LinkSchedules, GiveOneAnswerWhereShortLinksJoinTheLogicalProcessesOfARank) {
    const CampusTotals totals =
        run_campus_schedules(8, [](const NetworkShape&) { return "--lps-per-rank 4 --placement model"; });
    EXPECT_GT(totals.rollbacks, 0U);
}

TEST(LinkSchedules, GiveOneAnswerWhileObjectsMove) {
    const CampusTotals totals =
        run_campus_schedules(16, [](const NetworkShape&) { return "--placement random"; });
    EXPECT_GT(totals.rollbacks, 0U);
    EXPECT_GT(totals.objects_moved, 0U);
    EXPECT_GT(totals.committed_at_once, 0U);
}

TEST(LinkSchedules, GiveOneAnswerOnTheOtherEngines) {
    const CampusTotals totals = run_campus_schedules(8, [](const NetworkShape& shape) {
        const std::string placement = shape.seed % 3 == 0 ? " --placement round-robin" : "";
        return "--engine " + engines_beside_timewarp[shape.seed % engines_beside_timewarp.size()] + placement;
    });
    EXPECT_GT(totals.null_messages, 0U);
}

TEST(LinkSchedules, GiveOneAnswerAfterAResume) {
    const Outcome oracle = run_model(campus);
    const ScratchFolder folder;
    const std::vector<std::string> resume_options{"", "--placement block", "--placement random",
                                                  "--engine null-message"};
    for (std::uint64_t seed = 1; seed <= 12; ++seed) {
        const std::string path = folder / std::to_string(seed);
        const Outcome first =
            run_model(campus, "--end 7 --placement random --checkpoint " + path, {.ranks = 3, .seed = seed});
        ASSERT_EQ(first.error, "");
        Outcome second = run_model(campus, resume_options[seed % resume_options.size()] + " --resume " + path,
                                   {.ranks = 2 + static_cast<int>(seed % 3), .seed = seed});
        second.out = first.out + second.out;
        expect_same_answer(second, oracle);
    }
}

TEST(Links, AShortOneThatIsNotCutLeavesTheSafeBoundAlone) {
    const double with_long_links = share_committed_at_once("--placement model --short-delay 1");
    const double uncut = share_committed_at_once("--placement model --short-delay 0.01");
    const double cut = share_committed_at_once("--placement round-robin --short-delay 0.01");
    EXPECT_GT(uncut, 0.8 * with_long_links);
    EXPECT_GT(uncut, 2 * cut);
}

}  // namespace lazywarp::test
