#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

struct Logbook {
    OutputFile file;
};

struct Pump {
    double rate;

    void start(Context& ctx) const { ctx.send(ctx.self(), 1 / rate, 0); }
    void on(Context& ctx, int hops) const {
        if (rate > 100) throw Error("too fast");
        ctx.print(ctx.config<Logbook>().file, ctx.name() + ' ' + std::to_string(hops));
        ctx.send(ctx.random().below(ctx.object_count()), ctx.random().exponential(1 / rate), hops + 1);
    }
    void finish(Report& report) const { report.sum(report.name() + ".rate", rate); }
};

void pumps(Model& model) {
    const double scale = model.parameter("scale", 1.0, "");
    const OutputFile file = model.output_file("log", "");
    model.set_heading(file, "pump hops\n");
    model.set_config(Logbook{file});
    model.add(1, Pump{1});
    const ObjectId first = model.add(8, [scale](ObjectId id) { return Pump{scale * id}; });
    model.name(first, 7, [](ObjectId id) { return "p" + std::to_string(id); });
    model.name(8, "last");
}

}  // namespace

TEST(SetUp, BuildsEachObjectFromItsIdOnlyWhereItLives) {
    std::vector<int> calls(10);
    const auto setup = [&](Model& model) {
        model.set_config(Logbook{});
        model.add<Pump>(10, [calls = &calls](ObjectId id) { return Pump{1.0 + ++(*calls)[id]}; });
    };
    EXPECT_EQ(run_model(setup, "--end 0", {.ranks = 3}).summary.results.at("9.rate"), 2);
    EXPECT_EQ(calls, std::vector<int>(10, 1));
}

TEST(SetUp, RefusesAFunctionThatRefersToItsLocals) {
    const auto setup = [](Model& model) {
        const std::vector<double> rates{1, 2};
        model.add(2, [&](ObjectId id) { return Pump{rates[id]}; });
    };
    EXPECT_THAT(run_model(setup).error, HasSubstr("Model::add captures a local by reference"));
}

TEST(SetUp, NamesAppearInResultsAndErrors) {
    const auto results = expect_oracle_answer(pumps, "--end 1", {.ranks = 3}).summary.results;
    EXPECT_EQ(std::tuple(results.at("0.rate"), results.at("p3.rate"), results.at("last.rate")),
              std::tuple(1, 3, 8));
    EXPECT_THAT(run_model(pumps, "--scale 13", {.ranks = 2}).error,
                HasSubstr("object 8 'last' (lazywarp::test::Pump)"));
    const auto name_twice = [](Model& model) {
        pumps(model);
        model.name(4, "again");
    };
    EXPECT_THAT(run_model(name_twice).error, HasSubstr("object 4 twice"));
    EXPECT_THAT(run_model([](Model& model) { model.name(0, "none"); }).error, HasSubstr("before it adds it"));
}

TEST(OutputFile, GetsOnlyCommittedLinesInTheirOrder) {
    const ScratchFolder folder;
    ASSERT_EQ(run_model(pumps, "--end 30 --log " + folder / "oracle").out, "");
    const std::string oracle = content_of(folder / "oracle");
    EXPECT_THAT(oracle, ::testing::StartsWith("pump hops\nlast 0\n"));
    EXPECT_GT(run_model(pumps, "--end 30 --log " + folder / "log", {.ranks = 3}).summary.rollbacks, 0U);
    EXPECT_TRUE(content_of(folder / "log") == oracle);
    EXPECT_TRUE(run_model(pumps, "--log " + folder / "no/log", {.ranks = 2}).is_usage_error);
    EXPECT_THAT(run_model(pumps, "--log " + folder / "t --trace " + folder / "t").error,
                HasSubstr("two outputs"));
    EXPECT_THAT(run_model(pumps, "--log /dev/full --end 1e9", {.ranks = 2}).error,
                HasSubstr("No space left"));
}

}  // namespace lazywarp::test
