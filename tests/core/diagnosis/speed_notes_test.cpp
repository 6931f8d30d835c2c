#include "core/diagnosis/summarise.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(Diagnosis, NamesWhereTheTimeWent) {
    // A second on two ranks.
    const auto notes = [](const detail::Effort& effort, double seconds_without_core = 0) {
        detail::Job job;
        job.blueprint.parts = 2;
        detail::RunFacts facts{.counters = {},
                               .effort = effort,
                               .totals = {.committed = 10'000},
                               .most_committed = 5000,
                               .run_seconds = 1,
                               .seconds_without_core = seconds_without_core};
        detail::MoveHistory moves;
        moves.close_placement(facts.reading(), 2);
        return detail::summarise(job, facts, moves, {}).notes;
    };
    using ::testing::ElementsAre;
    EXPECT_THAT(notes({.idle_seconds = 0.1, .handler_seconds = 1, .remote_events = 500}), ElementsAre());
    EXPECT_THAT(notes({.handler_seconds = 0.4, .remote_events = 5000}),
                ElementsAre(HasSubstr("50% of the events crossed")));
    EXPECT_THAT(notes({.idle_seconds = 0.9, .ahead_seconds = 0.8}),
                ElementsAre(HasSubstr("the load was uneven")));
    EXPECT_THAT(notes({.state_seconds = 1}), ElementsAre(HasSubstr("saving and restoring objects took 50%")));
    EXPECT_THAT(notes({.idle_seconds = 1}), ElementsAre(HasSubstr("little work could be done at once")));
    EXPECT_THAT(notes({.idle_seconds = 1}, 0.05),
                ElementsAre(HasSubstr("little work could be done at once")));
    EXPECT_THAT(notes({.idle_seconds = 1}, 0.5),
                ElementsAre(HasSubstr("did not get whole cores: other work kept a rank from its core 50%")));
}

}  // namespace lazywarp::test
