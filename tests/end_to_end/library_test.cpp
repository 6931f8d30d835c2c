// Runs under mpirun on four ranks.
#include <gtest/gtest.h>
#include <sched.h>

#include <lazywarp/run.hpp>
#include <lazywarp/session.hpp>
#include <thread>

#include "models/models.hpp"
#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

int world_rank() {
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

std::vector<std::string> small_phold(int seed) {
    return {"--objects", "64", "--end", "30", "--seed", std::to_string(seed)};
}

}  // namespace

TEST(Library, RunsAHundredSimulationsInARow) {
    std::uint64_t rollbacks = 0;
    for (int seed = 0; seed < 100; ++seed) {
        const Summary parallel = run(MPI_COMM_WORLD, small_phold(seed), models::phold);
        EXPECT_EQ(parallel.digest, run(MPI_COMM_SELF, small_phold(seed), models::phold).digest);
        rollbacks += parallel.rollbacks;
    }
    EXPECT_GT(rollbacks, 0U);
}

TEST(Library, RunsTwoSimulationsAtOnceOnSplitCommunicators) {
    const int half = world_rank() % 2;
    MPI_Comm communicator = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, half, 0, &communicator);
    for (int seed = half; seed < 20; seed += 2) {
        const Summary summary = run(communicator, small_phold(seed), models::phold);
        EXPECT_EQ(summary.ranks, 2);
        EXPECT_EQ(summary.digest, run(MPI_COMM_SELF, small_phold(seed), models::phold).digest);
    }
    MPI_Comm_free(&communicator);
}

TEST(Library, ReturnsAnExperimentOnEveryRank) {
    for (const char* count : {"3", "9"}) {
        const std::vector<std::string> options{"--objects", "64", "--end", "30", "--replications", count};
        const Summary summary = run(MPI_COMM_WORLD, options, models::phold);
        EXPECT_EQ(summary.replications.at(2).digest,
                  run(MPI_COMM_SELF, small_phold(3), models::phold).digest);
        EXPECT_EQ(summary.intervals, run(MPI_COMM_SELF, options, models::phold).intervals);
    }
}

TEST(Library, ThrowsOnEveryRankAndCanRunAgain) {
    EXPECT_THROW(run(MPI_COMM_WORLD, {"--end", "soon"}, models::phold), UsageError);
    EXPECT_THROW(run(MPI_COMM_WORLD, {"--fault", "start"}, faulty), Error);
    EXPECT_THROW(run(MPI_COMM_WORLD, {"--fault", "throw"}, faulty), Error);
    EXPECT_GT(run(MPI_COMM_WORLD, small_phold(1), models::phold).committed, 0U);
}

TEST(Library, StepsTwoSessionsInTurn) {
    const SessionOptions options{.parameters = {{"objects", 64}}, .end = 30, .seed = 5};
    Session parallel(MPI_COMM_WORLD, options, models::phold);
    Session alone(MPI_COMM_SELF, options, models::phold);
    while (!parallel.is_over()) {
        parallel.run_until(parallel.now() + 0.7);
        alone.run_until(parallel.now());
        EXPECT_EQ(parallel.results(), alone.results());
    }
    EXPECT_EQ(parallel.finish().digest, run(MPI_COMM_SELF, small_phold(5), models::phold).digest);
}

TEST(Library, AThreadOfOneRankCancelsASessionThatWouldNotEnd) {
    Session session(MPI_COMM_WORLD, {.parameters = {{"objects", 64}}, .end = 1e30}, models::phold);
    const std::jthread watchdog([&, rank = world_rank()] {
        std::this_thread::sleep_for(std::chrono::milliseconds(50));
        if (rank == 3) session.cancel();
    });
    EXPECT_EQ(session.finish().stop_reason, "signal");
}

TEST(Library, LeavesTheCoresOfTheProcessAlone) {
    cpu_set_t before;
    sched_getaffinity(0, sizeof before, &before);
    cpu_set_t one_core;
    CPU_ZERO(&one_core);
    CPU_SET(static_cast<std::size_t>(sched_getcpu()), &one_core);
    sched_setaffinity(0, sizeof one_core, &one_core);
    Session session(MPI_COMM_WORLD,
                    {.parameters = {{"objects", 64}}, .placement = SessionOptions::Placement::random},
                    models::phold);
    for (int step = 1; step < 30; ++step) {
        session.run_until(step);
        cpu_set_t now;
        sched_getaffinity(0, sizeof now, &now);
        EXPECT_TRUE(CPU_EQUAL(&now, &one_core));
    }
    sched_setaffinity(0, sizeof before, &before);
}

TEST(Library, LeavesTheCallersMessagesAlone) {
    int sent = world_rank();
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Isend(&sent, 1, MPI_INT, world_rank() ^ 1, 0, MPI_COMM_WORLD, &request);
    run(MPI_COMM_WORLD, small_phold(1), models::phold);
    int received = -1;
    MPI_Recv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    EXPECT_EQ(received, world_rank() ^ 1);
}

}  // namespace lazywarp::test

int main(int argc, char** argv) {
    MPI_Init(&argc, &argv);
    ::testing::InitGoogleTest(&argc, argv);
    const int status = RUN_ALL_TESTS();
    MPI_Finalize();
    return status;
}
