#include "core/engine/timewarp/throttle.hpp"

#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

/// A throttle whose rank runs in spells. Each spell is long enough for the window to be adjusted once.
class ThrottledRank {
public:
    /// The losses are shares of the time that the spell's events take.
    struct Spell {
        double rolled_back = 0;
        double repairs = 0;
        double short_waits = 0;
        double one_long_wait = 0;
    };

    explicit ThrottledRank(bool shares_its_core = false, int network_levels = 0)
        : throttle_(shares_its_core, network_levels) {}

    /// Returns the window after them.
    std::size_t run(const Spell& spell, int times = 1) {
        for (; times > 0; --times) {
            const auto events = static_cast<double>(std::max<std::size_t>(2 * window(), 1000));
            for (double wait = 0; wait < spell.short_waits * events; ++wait)
                throttle_.on_hold(event_seconds, 0);
            for (double wait = 0; wait < spell.one_long_wait * events; ++wait)
                throttle_.on_hold(event_seconds, wait * event_seconds);
            rolled_back_ += static_cast<std::uint64_t>(spell.rolled_back * events);
            repair_seconds_ += spell.repairs * events * event_seconds;
            throttle_.on_run(static_cast<std::size_t>(events), events * event_seconds, false, rolled_back_,
                             repair_seconds_);
        }
        return window();
    }
    std::size_t window() const { return throttle_.window(); }

private:
    static constexpr double event_seconds = 1e-6;

    detail::Throttle throttle_;
    std::uint64_t rolled_back_ = 0;
    double repair_seconds_ = 0;
};

const std::size_t first_window = ThrottledRank().window();

}  // namespace

TEST(Throttle, KeepsItsWindowWhileNothingIsLost) { EXPECT_EQ(ThrottledRank().run({}, 20), first_window); }

TEST(Throttle, WidensWhileWaitsCostMoreThanRollbacks) {
    EXPECT_GT(ThrottledRank().run({.rolled_back = 0.02, .short_waits = 0.3}), first_window);
}

TEST(Throttle, NarrowsWhileRollbacksOrRepairsCostMoreThanWaits) {
    EXPECT_LT(ThrottledRank().run({.rolled_back = 0.2, .short_waits = 0.3}), first_window);
    EXPECT_LT(ThrottledRank().run({.repairs = 0.2, .short_waits = 0.3}), first_window);
}

TEST(Throttle, CountsEachLossOnlyOnce) {
    ThrottledRank rank;
    const std::size_t narrowed = rank.run({.rolled_back = 0.1, .repairs = 0.1, .short_waits = 0.1});
    EXPECT_EQ(rank.run({}, 5), narrowed);
}

TEST(Throttle, NarrowsWhenMostWorkIsUndoneHoweverLongItWaits) {
    EXPECT_LT(ThrottledRank().run({.rolled_back = 0.6, .short_waits = 10}), first_window);
}

TEST(Throttle, DoesNotWidenForARankThatHasLostItsCore) {
    EXPECT_LT(ThrottledRank().run({.rolled_back = 0.05, .one_long_wait = 10}), first_window);
}

TEST(Throttle, WeighsRollbacksMoreOnASharedCore) {
    const ThrottledRank::Spell spell{.rolled_back = 0.06, .short_waits = 0.3};
    EXPECT_GT(ThrottledRank(false).run(spell), first_window);
    EXPECT_LT(ThrottledRank(true).run(spell), first_window);
}

TEST(Throttle, StaysWithinBoundsThatAreWiderAcrossHosts) {
    EXPECT_EQ(ThrottledRank().run({.rolled_back = 0.9}, 50), 4U);
    EXPECT_EQ(ThrottledRank().run({.short_waits = 1}, 50), 16'384U);
    ThrottledRank across_hosts(false, 1);
    EXPECT_GT(across_hosts.window(), first_window);
    EXPECT_EQ(across_hosts.run({.short_waits = 1}, 30), 262'144U);
}

TEST(Throttle, DoesNotJudgeByAFewEvents) {
    detail::Throttle throttle(false, 0);
    throttle.on_run(10, 10e-6, false, 10, 0);
    EXPECT_EQ(throttle.window(), first_window);
}

TEST(Throttle, TakesBatchesThatItCutsShortForWaits) {
    detail::Throttle throttle(false, 0);
    for (int batch = 0; batch < 100; ++batch) throttle.on_run(4, 0.4e-6, true, 0, 0);
    EXPECT_GT(throttle.window(), first_window);
}

}  // namespace lazywarp::test
