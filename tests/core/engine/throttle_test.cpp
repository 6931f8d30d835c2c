#include "core/engine/timewarp/throttle.hpp"

#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

/// A throttle whose rank runs in periods. Each period is long enough for the limit to be adjusted once.
class ThrottledRank {
public:
    /// The losses are shares of the time that the period's events take.
    struct Period {
        double rolled_back = 0;
        double repairs = 0;
        double short_waits = 0;
        double one_long_wait = 0;
    };

    explicit ThrottledRank(bool shares_its_core = false, int network_levels = 0)
        : throttle_(shares_its_core, network_levels) {}

    /// Returns the limit after them.
    std::size_t run(const Period& period, int times = 1) {
        for (; times > 0; --times) {
            const auto events = static_cast<double>(std::max<std::size_t>(2 * limit(), 1000));
            for (double wait = 0; wait < period.short_waits * events; ++wait)
                throttle_.on_hold(event_seconds, 0);
            for (double wait = 0; wait < period.one_long_wait * events; ++wait)
                throttle_.on_hold(event_seconds, wait * event_seconds);
            rolled_back_ += static_cast<std::uint64_t>(period.rolled_back * events);
            repair_seconds_ += period.repairs * events * event_seconds;
            throttle_.on_run(static_cast<std::size_t>(events), events * event_seconds, false, rolled_back_,
                             repair_seconds_);
        }
        return limit();
    }
    std::size_t limit() const { return throttle_.limit(); }

private:
    static constexpr double event_seconds = 1e-6;

    detail::Throttle throttle_;
    std::uint64_t rolled_back_ = 0;
    double repair_seconds_ = 0;
};

const std::size_t first_limit = ThrottledRank().limit();

}  // namespace

TEST(Throttle, KeepsItsLimitWhileNothingIsLost) { EXPECT_EQ(ThrottledRank().run({}, 20), first_limit); }

TEST(Throttle, GrowsWhileWaitsCostMoreThanRollbacks) {
    EXPECT_GT(ThrottledRank().run({.rolled_back = 0.02, .short_waits = 0.3}), first_limit);
}

TEST(Throttle, ShrinksWhileRollbacksOrRepairsCostMoreThanWaits) {
    EXPECT_LT(ThrottledRank().run({.rolled_back = 0.2, .short_waits = 0.3}), first_limit);
    EXPECT_LT(ThrottledRank().run({.repairs = 0.2, .short_waits = 0.3}), first_limit);
}

TEST(Throttle, CountsEachLossOnlyOnce) {
    ThrottledRank rank;
    const std::size_t narrowed = rank.run({.rolled_back = 0.1, .repairs = 0.1, .short_waits = 0.1});
    EXPECT_EQ(rank.run({}, 5), narrowed);
}

TEST(Throttle, ShrinksWhenMostWorkIsUndoneHoweverLongItWaits) {
    EXPECT_LT(ThrottledRank().run({.rolled_back = 0.6, .short_waits = 10}), first_limit);
}

TEST(Throttle, DoesNotGrowForARankThatHasLostItsCore) {
    EXPECT_LT(ThrottledRank().run({.rolled_back = 0.05, .one_long_wait = 10}), first_limit);
}

TEST(Throttle, WeighsRollbacksMoreOnASharedCore) {
    const ThrottledRank::Period period{.rolled_back = 0.06, .short_waits = 0.3};
    EXPECT_GT(ThrottledRank(false).run(period), first_limit);
    EXPECT_LT(ThrottledRank(true).run(period), first_limit);
}

TEST(Throttle, StaysWithinBoundsThatAreWiderAcrossHosts) {
    EXPECT_EQ(ThrottledRank().run({.rolled_back = 0.9}, 50), 4U);
    EXPECT_EQ(ThrottledRank().run({.short_waits = 1}, 50), 16'384U);
    ThrottledRank across_hosts(false, 1);
    EXPECT_GT(across_hosts.limit(), first_limit);
    EXPECT_EQ(across_hosts.run({.short_waits = 1}, 30), 262'144U);
}

TEST(Throttle, DoesNotJudgeByAFewEvents) {
    detail::Throttle throttle(false, 0);
    throttle.on_run(10, 10e-6, false, 10, 0);
    EXPECT_EQ(throttle.limit(), first_limit);
}

TEST(Throttle, TakesBatchesThatItCutsShortForWaits) {
    detail::Throttle throttle(false, 0);
    for (int batch = 0; batch < 100; ++batch) throttle.on_run(4, 0.4e-6, true, 0, 0);
    EXPECT_GT(throttle.limit(), first_limit);
}

}  // namespace lazywarp::test
