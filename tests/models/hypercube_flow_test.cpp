#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(Hypercube, UtilizationMatchesTheoryAndPriorityPays) {
    for (const std::string discipline : {"fcfs", "priority", "preemptive"}) {
        SCOPED_TRACE(discipline);
        const auto results =
            run_model(models::hypercube, "--dimension 4 --density 8 --end 8000 --discipline " + discipline)
                .summary.results;
        const double jobs = 128;
        const double servers = 64;
        EXPECT_NEAR(results.at("utilization") / (jobs / (jobs + servers - 1)), 1, 0.01);
        EXPECT_NEAR(results.at("services") / (8000 * servers * results.at("utilization")), 1, 0.01);
        const double high = results.at("mean_wait_high");
        const double low = results.at("mean_wait_low");
        // By Little's law, each half of the jobs is served once in a wait and a service.
        EXPECT_NEAR(jobs / 2 * (1 / (high + 1) + 1 / (low + 1)) / (servers * results.at("utilization")), 1,
                    0.02);
        if (discipline == "fcfs") {
            EXPECT_NEAR(high / low, 1, 0.03);
        } else {
            EXPECT_LT(high, low / 2);
        }
        if (discipline == "preemptive") {
            EXPECT_NEAR(high / ((jobs / 2 - 1) / servers), 1, 0.03) << "they should not notice the others";
        }
    }
}

TEST(Flow, AbsorbsWhatItGenerates) {
    const auto results = run_model(models::flow, "--end 5000").summary.results;
    EXPECT_NEAR(results.at("generated"), 50'000, 1000);
    EXPECT_NEAR(results.at("generated") - results.at("absorbed"), 290, 90);
}

TEST(Hypercube, AWarmUpLeavesTheMeansOfASteadyState) {
    const std::string options = "--dimension 3 --discipline preemptive --end 4000";
    const auto whole = run_model(models::hypercube, options).summary.results;
    const auto late = run_model(models::hypercube, options + " --warm-up 2000").summary.results;
    for (const char* name : {"utilization", "mean_wait_low", "mean_wait_high"})
        EXPECT_NEAR(late.at(name) / whole.at(name), 1, 0.1) << name;
}

}  // namespace lazywarp::test
