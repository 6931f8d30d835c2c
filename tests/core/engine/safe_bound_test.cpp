#include "core/engine/timewarp/safe_bound.hpp"

#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

using detail::Key;
using detail::RoundFlag;
using detail::SafeBound;

constexpr Key key_at(Time time, std::uint32_t depth = 0) { return {time, depth, 0, 0}; }

}  // namespace

TEST(SafeBound, LiesALookaheadBeyondTheGvt) {
    EXPECT_EQ(SafeBound(2, false).on_round({.minimum = {10, 3, 7, 1}}), key_at(12));
}

TEST(SafeBound, LiesOneDepthBeyondTheGvtWhereTheLookaheadAddsNothing) {
    EXPECT_EQ(SafeBound(0, false).on_round({.minimum = {10, 3, 7, 1}}), key_at(10, 4));
    EXPECT_EQ(SafeBound(1e-9, false).on_round({.minimum = key_at(1e9)}), key_at(1e9, 1));
}

TEST(SafeBound, StopsAtWhatIsInFlightAndAtAFailure) {
    SafeBound bound(2, false);
    EXPECT_EQ(bound.on_round({.minimum = key_at(10), .in_flight = key_at(11)}), key_at(11));
    EXPECT_EQ(bound.on_round({.minimum = key_at(11), .failure = key_at(11.5)}), key_at(11.5));
}

TEST(SafeBound, HasNoLimitWhereOneRankHasAllObjects) {
    EXPECT_EQ(SafeBound(0, true).on_round({.minimum = key_at(10)}), Key::never());
}

TEST(SafeBound, IsTheGvtOnlyWhileARankNeedsAHistory) {
    SafeBound bound(2, false);
    EXPECT_EQ(bound.on_round({.minimum = key_at(10), .flags = RoundFlag::needs_history}), key_at(10));
    EXPECT_EQ(bound.on_round({.minimum = key_at(11)}), key_at(13));
}

TEST(SafeBound, ClosesAfterAnInterruptionOnceTheGvtReachesItsFurthestBound) {
    SafeBound bound(2, false);
    bound.on_round({.minimum = key_at(10)});
    EXPECT_FALSE(bound.has_closed());
    EXPECT_EQ(
        bound.on_round({.minimum = key_at(11), .latest = key_at(11.9), .flags = RoundFlag::interrupted}),
        key_at(11.9));
    EXPECT_EQ(bound.on_round({.minimum = key_at(11.5), .latest = key_at(11.9)}), key_at(11.9));
    EXPECT_FALSE(bound.has_closed());
    bound.on_round({.minimum = key_at(12), .latest = key_at(11.9)});
    EXPECT_TRUE(bound.has_closed());

    bound.start_run();
    EXPECT_EQ(bound.on_round({.minimum = key_at(12)}), key_at(14));
    EXPECT_FALSE(bound.has_closed());
}

TEST(SafeBound, TrustsTheLatestCommitOnlyOnceAllRanksHaveHeardOfTheInterruption) {
    SafeBound bound(100, false);
    bound.on_round({.minimum = key_at(10)});
    bound.on_round({.minimum = key_at(20), .latest = key_at(15), .flags = RoundFlag::interrupted});
    EXPECT_FALSE(bound.has_closed());
    bound.on_round({.minimum = key_at(20), .latest = key_at(15)});
    EXPECT_TRUE(bound.has_closed());
}

}  // namespace lazywarp::test
