#include "core/engine/timewarp/chase_guard.hpp"

#include "tests/support/harness.hpp"

namespace lazywarp::test {

class ChaseGuard : public ::testing::Test {
protected:
    /// Rounds in which the GVT goes deeper into a chain of zero delays, and no event commits.
    void chase(int rounds) {
        for (; rounds > 0; --rounds) {
            ++round.minimum.depth;
            guard.on_round(round);
        }
    }

    detail::ChaseGuard guard;
    gvt::Status round{.minimum = {1, 0, 0, 0}, .sent = true};
};

TEST_F(ChaseGuard, HoldsOnceTheGvtHasMovedFourTimesWithoutPassingAnEvent) {
    chase(3);
    EXPECT_FALSE(guard.is_holding());
    chase(1);
    EXPECT_TRUE(guard.is_holding());
}

TEST_F(ChaseGuard, HoldsUntilARoundFindsNothingSent) {
    chase(4);
    guard.on_round(round);
    EXPECT_TRUE(guard.is_holding());
    round.sent = false;
    guard.on_round(round);
    EXPECT_FALSE(guard.is_holding());
}

TEST_F(ChaseGuard, CountsAfreshWhenAnEventCommits) {
    chase(3);
    ++round.committed;
    chase(4);
    EXPECT_FALSE(guard.is_holding());
    chase(1);
    EXPECT_TRUE(guard.is_holding());
}

TEST_F(ChaseGuard, DoesNotTakeASlowRankThatHoldsTheGvtBackForAChase) {
    for (int rounds = 0; rounds < 20; ++rounds) guard.on_round(round);
    EXPECT_FALSE(guard.is_holding());
}

}  // namespace lazywarp::test
