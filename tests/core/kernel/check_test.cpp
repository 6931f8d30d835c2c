#include "models/models.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

struct Ticking {
    static void start(Context& ctx) { ctx.send(ctx.self(), 1, 1); }
};

/// The forgotten member shows only in the results.
struct ForgetfulCounter : Ticking {
    std::string name;
    int ticks = 0;

    void on(Context& ctx, int tick) {
        ctx.send(ctx.self(), 1, tick);
        ++ticks;
    }
    void finish(Report& report) const { report.sum("ticks", ticks); }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & name;
        // clang-format on
    }
};

/// One event sets the forgotten member, and only a later one reads it.
struct ForgetfulPlanner : Ticking {
    std::string name;
    Time gap = 1;

    void on(Context& ctx, int tick) {
        ctx.send(ctx.self(), tick == 5 ? gap : 1, tick + 1);
        if (tick == 2) gap = 2;
    }
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & name;
        // clang-format on
    }
};

struct Outsider : Ticking {
    static void on(Context& ctx, int tick) { ctx.send(ctx.self(), ++*ctx.config<int*>(), tick); }
};

struct ForgetfulLetter {
    std::string text;
    int postage = 0;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & text;
        // clang-format on
    }
};

struct Postman {
    static void start(Context& ctx) { ctx.send(ctx.self(), 1, ForgetfulLetter{"hello", 3}); }
    static void on(Context& ctx, const ForgetfulLetter& letter) { ctx.print(std::to_string(letter.postage)); }
};

struct ForgetfulWalker {
    std::string name;
    int steps = 0;

    LW_PROCESS(ctx)
        for (; steps < 3; ++steps) LW_WAIT(ctx.hold(1 + steps));
    LW_END

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & name;
        // clang-format on
    }
};

struct WalkerHome {
    static void start(Context& ctx) { ctx.spawn(ctx.self(), ForgetfulWalker{}); }
};

struct Sorter {
    LW_PROCESS(ctx)
        LW_WAIT(ctx.put(ctx.self(), ForgetfulLetter{"hello", 3}));
        LW_WAIT(ctx.hold(1));
        LW_WAIT(ctx.get(ctx.self()));
        ctx.print(std::to_string(ctx.item<ForgetfulLetter>().postage));
    LW_END
};

template <class Stamp>
struct Stamper {
    int next = 0;

    LW_PROCESS(ctx)
        std::array<volatile Stamp, 3> stamps;
        for (; next < 3; ++next) {
            LW_WAIT(ctx.hold(1));
            stamps.at(static_cast<std::size_t>(next)) = static_cast<Stamp>(ctx.now());
        }
        for (const Stamp stamp : stamps) ctx.print(std::to_string(stamp));
    LW_END
};

/// Correct, though it prints a NaN.
struct Divider {
    int turns = 0;

    LW_PROCESS(ctx)
        for (; turns < 3; ++turns) {
            LW_WAIT(ctx.hold(1));
            ctx.log((ctx.now() - ctx.now()) * forever);
        }
    LW_END
};

template <class Process>
struct Depot : Store {
    static void start(Context& ctx) { ctx.spawn(ctx.self(), Process{}); }
};

/// Correct, but with padding full of rubbish, and with a dependence on the order of a hash table.
struct Untidy : Ticking {
    struct Gappy {
        char letter;
        double number;
    };
    std::unordered_map<int, Gappy> table;

    void on(Context& ctx, int tick) {
        Gappy gappy;
        std::memset(&gappy, ++*ctx.config<int*>(), sizeof gappy);
        gappy.letter = 'a';
        gappy.number = 1;
        table[ctx.random().below(1000)] = gappy;
        ctx.send(ctx.self(), 1, gappy);
        ctx.send(ctx.self(), table.begin()->first * 1e-4, tick);
    }
    static void on(Context& /*ctx*/, Gappy /*gappy*/) {}
    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & table;
        // clang-format on
    }
};

template <class Object>
std::string check_error() {
    int outside = 0;
    const auto setup = [&](Model& model) {
        model.add<Object>(2);
        model.set_config(&outside);
    };
    return run_model(setup, "--end 10 --check").error;
}

}  // namespace

TEST(Check, NamesTheTypeWithAMissingMember) {
    EXPECT_THAT(check_error<ForgetfulCounter>(),
                HasSubstr("a member of lazywarp::test::ForgetfulCounter is missing"));
    EXPECT_THAT(check_error<ForgetfulPlanner>(),
                HasSubstr("a member of lazywarp::test::ForgetfulPlanner is missing"));
    EXPECT_THAT(check_error<Postman>(), HasSubstr("a member of lazywarp::test::ForgetfulLetter is missing"));
    EXPECT_THAT(check_error<WalkerHome>(),
                HasSubstr("a member of lazywarp::test::ForgetfulWalker is missing"));
}

TEST(Check, LooksInsideTheItemsOfAStore) {
    EXPECT_THAT(check_error<Depot<Sorter>>(),
                HasSubstr("a member of lazywarp::test::ForgetfulLetter is missing"));
}

#ifndef LAZYWARP_SANITIZE  // AddressSanitizer keeps locals elsewhere.
TEST(Check, FindsALocalArrayThatIsToOutliveAWait) {
    EXPECT_THAT(check_error<Depot<Stamper<double>>>(), HasSubstr("reads a local that is not initialised"));
}

TEST(StaleLocals, AreFoundWithoutCheck) {
    const auto error_of = [](auto process, int ranks) {
        const auto setup = [](Model& model) { model.add<Depot<decltype(process)>>(8); };
        return run_model(setup, "", {.ranks = ranks}).error;
    };
    for (const int ranks : {1, 2, 3}) {
        EXPECT_THAT(error_of(Stamper<double>{}, ranks), HasSubstr("Stamper<double> reads a local"));
        EXPECT_THAT(error_of(Stamper<int>{}, ranks), HasSubstr("Stamper<int> reads a local"));
        EXPECT_EQ(error_of(Divider{}, ranks), "");
    }
}
#endif

TEST(Check, FindsStateOutsideTheObject) {
    EXPECT_THAT(check_error<Outsider>(), HasSubstr("Outsider uses state outside itself, such as"));
}

TEST(Check, IsNotMisledByPaddingOrHashTables) { EXPECT_EQ(check_error<Untidy>(), ""); }

TEST(Check, PassesCorrectModelsAndKeepsTheirAnswer) {
    for (const auto setup : {gossip, workshop, models::phold, models::torus}) {
        EXPECT_EQ(expect_oracle_answer(setup, "--end 15", {}, "--check").summary.engine, "sequential");
    }
}

}  // namespace lazywarp::test
