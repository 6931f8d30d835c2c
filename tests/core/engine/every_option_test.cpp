#include "core/calendar/event_set.hpp"
#include "tests/support/bundled_runs.hpp"

namespace lazywarp::test {

class EveryModel : public ::testing::TestWithParam<BundledRun> {};

TEST_P(EveryModel, GivesOneAnswerWithEveryCalendarQueueAndCancellation) {
    const BundledRun& run = GetParam();
    std::vector<std::string> choices{"--calendar list"};
    for (const std::string& queue : detail::queue_names()) {
        for (const char* calendar : {"lazy-hybrid", "hybrid"})
            choices.push_back("--queue " + queue + " --calendar " + calendar);
    }
    const Oracle oracle(run.setup, run.options);
    std::uint64_t seed = 0;
    std::uint64_t rollbacks = 0;
    for (const std::string& choice : choices) {
        oracle.expect_answer({}, choice);
        for (const char* policy : {" --cancellation aggressive", " --cancellation lazy"})
            rollbacks +=
                oracle.expect_answer({.ranks = 3, .seed = ++seed}, choice + policy).summary.rollbacks;
    }
    EXPECT_GT(rollbacks, seed);
}

INSTANTIATE_TEST_SUITE_P(Bundled, EveryModel, ::testing::ValuesIn(bundled_runs()),
                         ::testing::PrintToStringParamName());

}  // namespace lazywarp::test
