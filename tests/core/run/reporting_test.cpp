#include <regex>

#include "core/tools/record_plots.hpp"
#include "core/tools/tools.hpp"
#include "tests/support/harness.hpp"

// What a model can tell its user besides plain results.
namespace lazywarp::test {
namespace {

struct Chore {};
struct Remainder {
    ObjectId object;
    int chores;
};

/// Object i does the chores 250 i + 1 to 250 i + 250, one in each unit of time.
struct Worker {
    int done = 0;

    static void start(Context& ctx) { ctx.send(ctx.self(), 1, Chore{}); }
    void on(Context& ctx, Chore /*chore*/) {
        ++done;
        const int number = 250 * static_cast<int>(ctx.self()) + done;
        ctx.tally("number", number % 100);
        ctx.tally("rare", number == 1000 ? 64 : 1);
        ctx.count("chores_done");
        ctx.count("effort", 2);
        ctx.record("chores", {{"time", ctx.now()}, {"who", ctx.name()}, {"number", number}});
        if (ctx.self() % 2 == 1 && done == 1) {
            ctx.record("firsts", {{"b", 1}, {"a", 2.0}});
            ctx.record("firsts", {{"a", 4.0}, {"b", 3}});
        }
        if (done < 250) start(ctx);
    }
    void finish(Report& report) const { report.submit(Remainder{report.self(), 250 - done}); }
};

void workers(Model& model) {
    model.add<Worker>(4);
    model.add_quantile("rare", 0.999);
    model.add_quantile("rare", 0.9995);
    model.show_progress("chores_done", "effort", 2000);
    if (model.flag("plots", "Declare plots")) {
        model.add_plot({"Totals", "chores", "time", "number", Plot::Style::total});
        model.add_plot({"Top", "chores", "who", "number", Plot::Style::largest});
        model.add_plot({"Absent", "nothing", "x", "y"});
        model.add_plot({"Sums", "chores", "who", "number", Plot::Style::largest_total});
    }
    model.conclude<Remainder>(
        [](const std::vector<Remainder>& all, const std::map<std::string, double>& results) {
            std::string note = "after " + std::to_string(static_cast<int>(results.at("chores_done")));
            for (const Remainder& left : all)
                note += ' ' + std::to_string(left.object) + ':' + std::to_string(left.chores);
            return std::vector<Note>{{"chores-left", note}};
        });
}

}  // namespace

TEST(Reporting, AnyQuantileIsAResultAlsoOverReplications) {
    const auto results = expect_oracle_answer(workers, "", {.ranks = 3}).summary.results;
    EXPECT_EQ(results.at("rare_p99.9"), 1);
    EXPECT_EQ(results.at("rare_p99.95"), 64);
    EXPECT_FALSE(results.contains("number_p99.9"));
    EXPECT_EQ(run_model(workers, "--replications 3").summary.results.at("rare_p99.95"), 64);
}

TEST(Reporting, AConclusionGetsWhatAllObjectsHaveSubmittedInTheirOrder) {
    for (const int ranks : {1, 3}) {
        const Summary summary =
            run_model(workers, "--end 11 --placement round-robin", {.ranks = ranks}).summary;
        EXPECT_THAT(summary.notes, ::testing::Contains("after 40 0:240 1:240 2:240 3:240"));
    }
}

TEST(Reporting, ProgressShowsTheModelsCountsFromAllRanksWhereverItsObjectsMove) {
    // A line needs a GVT round, and the limit on optimism makes the run need many.
    const std::string lines =
        run_model(workers, "--progress 1e-9 --placement random --optimism 10", {.ranks = 3}).err;
    const std::regex pattern(R"((\d+) events, (\d+) chores done \((\d+)% of the work\))");
    int seen = 0;
    for (std::sregex_iterator line(lines.begin(), lines.end(), pattern); line != std::sregex_iterator();
         ++line) {
        ++seen;
        EXPECT_EQ((*line)[2], (*line)[1]);
        EXPECT_EQ(std::stoi((*line)[3]), std::min(std::stoi((*line)[2]) / 10, 99));
    }
    EXPECT_GT(seen, 2);
    EXPECT_THAT(lines, HasSubstr(" s left"));
}

TEST(Reporting, RecordsKeepTheOrderOfTheirColumnsAndAreComparedInAny) {
    const ScratchFolder folder;
    run_model(workers, "--trace " + folder / "one.h5");
    run_model(workers, "--trace " + folder / "three.h5", {.ranks = 3});
    const detail::TraceReader trace(folder / "one.h5");
    std::ostringstream csv;
    detail::export_csv(trace, "firsts", csv);
    EXPECT_EQ(csv.str(), "b,a\n1,2\n3,4\n1,2\n3,4\n");
    EXPECT_EQ(detail::first_difference(trace, detail::TraceReader(folder / "three.h5")), std::nullopt);
}

TEST(Reporting, PlotsAreTheModelsOrElseEachColumnAgainstTime) {
    const ScratchFolder folder;
    run_model(workers, "--trace " + folder / "plain.h5");
    const auto plain = detail::record_plots(detail::TraceReader(folder / "plain.h5"));
    ASSERT_EQ(plain.size(), 2U);
    EXPECT_EQ(plain[0].plot.title, "chores: number");
    // The first sixteenth of the time has the chores 1 to 16 of each of four objects.
    EXPECT_THAT(plain[0].points.at(0), ::testing::ElementsAre(1 + 249.0 / 32, 268, 760, 768));

    run_model(workers, "--plots --trace " + folder / "own.h5", {.ranks = 2});
    const auto own = detail::record_plots(detail::TraceReader(folder / "own.h5"));
    ASSERT_EQ(own.size(), 5U);
    double total = 0;
    for (const std::vector<double>& point : own[0].points) total += point.at(1);
    EXPECT_EQ(total, 500'500);
    EXPECT_EQ(own[1].labels.at(0), "3");
    EXPECT_EQ(own[1].points.at(9).at(0), 991);
    EXPECT_TRUE(own[2].points.empty());
    EXPECT_THAT(own[3].labels, ::testing::ElementsAre("3", "2", "1", "0"));
    EXPECT_EQ(own[3].points.at(3).at(0), 250 * 251 / 2);
}

}  // namespace lazywarp::test
