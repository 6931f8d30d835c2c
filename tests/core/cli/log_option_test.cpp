#include <lazywarp/session.hpp>
#include <sstream>

#include "core/cli/session_state.hpp"
#include "core/format/trace_reader.hpp"
#include "core/tools/tools.hpp"
#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

using ::testing::Not;

const std::string short_phold = "--objects 8 --end 20 ";
/// Every line of the category `run` has this after its time and rank.
const std::string run_log_mark = "] run: ";

}  // namespace

TEST(LogOption, GoesToStandardErrorAndChangesNoAnswer) {
    const Outcome plain = run_model(models::phold, short_phold);
    const Outcome logged = run_model(models::phold, short_phold + "--log run");
    EXPECT_THAT(logged.err, HasSubstr(run_log_mark));
    EXPECT_EQ(plain.err, "");
    expect_same_answer(logged, plain);
}

TEST(LogOption, MayStandInAConfigFile) {
    const ScratchFolder folder;
    const auto run_with = [&](const std::string& settings) {
        return run_model(models::phold, short_phold + "--config " + folder.write("c.toml", settings));
    };
    EXPECT_THAT(run_with("log = \"gvt,run\"").err, HasSubstr(run_log_mark));
    EXPECT_THAT(run_with("log = \"gtv\"").error, HasSubstr("c.toml:1: --log must be one of"));
}

TEST(LogOption, ReachesTheConsoleOfASession) {
    std::ostringstream out;
    std::ostringstream err;
    SimulatedNetwork({}).run([&](comm::Transport& transport) {
        const std::shared_ptr<comm::Transport> lent(&transport, [](comm::Transport*) {});
        const SessionOptions options{.end = 2, .words = {"--log", "run"}};
        Session session(
            std::make_unique<detail::SessionState>(lent, options, models::phold, detail::Console{out, err}));
        session.run_until(1);
        session.finish();
    });
    EXPECT_THAT(err.str(), HasSubstr(run_log_mark));
    EXPECT_EQ(out.str(), "");
}

TEST(LogOption, GetsOneWarningInAnExperiment) {
    for (const char* design : {"--replications 3", "--sweep remote=0.1,0.2"}) {
        EXPECT_EQ(run_model(models::phold, short_phold + "--log run,gvt " + design, {.ranks = 2}).err,
                  "warning: --log does not apply to an experiment; run one --seed alone to see its log\n");
    }
}

TEST(LogOption, IsNoPartOfARunsIdentity) {
    const ScratchFolder folder;
    const Outcome whole = run_model(models::phold, short_phold + "--trace " + folder / "plain");
    run_model(models::phold, short_phold + "--log run --trace " + folder / "logged");
    const detail::TraceReader plain(folder / "plain");
    const detail::TraceReader logged(folder / "logged");
    EXPECT_TRUE(plain.header().run == logged.header().run);
    EXPECT_EQ(detail::first_difference(plain, logged), std::nullopt);

    run_model(models::phold, "--objects 8 --end 10 --log run --checkpoint " + folder / "run");
    expect_same_answer(run_model(models::phold, short_phold + "--resume " + folder / "run"), whole);

    const std::string experiment = short_phold + "--replications 2 --checkpoint " + folder / "experiment";
    run_model(models::phold, experiment + " --log run");
    EXPECT_THAT(run_model(models::phold, experiment).err, HasSubstr("has 2 of the runs already"));
}

TEST(LogOption, GivesWayToAParameterOfTheModel) {
    std::string wood;
    const auto setup = [&](Model& model) { wood = model.parameter("log", "oak", ""); };
    for (const char* design : {"", " --replications 2"}) {
        const Outcome outcome = run_model(setup, std::string("--log run") + design);
        EXPECT_EQ(outcome.error, "");
        EXPECT_EQ(wood, "run");
        EXPECT_THAT(outcome.err, AllOf(Not(HasSubstr(run_log_mark)), Not(HasSubstr("--log"))));
    }
}

}  // namespace lazywarp::test
