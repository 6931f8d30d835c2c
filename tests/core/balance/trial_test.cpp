#include "core/balance/trial.hpp"

#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

/// A meter that has watched two ranks for nine seconds, in which the time of the model went to 900 of 1,000.
detail::RunMeter meter_after(std::uint64_t events_a_second, double share_spent_waiting) {
    constexpr std::uint32_t ranks = 2;
    detail::RunMeter meter(ranks, 1000, 0);
    detail::Reading now;
    while (now.seconds < 9) {
        now.seconds += 1;
        now.gvt += 100;
        now.committed += events_a_second;
        now.effort.idle_seconds += ranks * share_spent_waiting;
        now.effort.ahead_seconds += ranks * share_spent_waiting;
        meter.note_reading(now);
    }
    return meter;
}

}  // namespace

TEST(RunMeter, ExpectsARunToLastOnlyForWhatIsLeftOfItsTime) {
    EXPECT_DOUBLE_EQ(meter_after(1000, 0).seconds_left(), 1);
}

TEST(Trial, KeepsASomewhatSlowerDivisionOnlyIfTheRanksWaitLess) {
    using Verdict = detail::Trial::Verdict;
    const detail::Trial trial{nullptr, {}, meter_after(1000, 0.3).recent(), 0};
    EXPECT_EQ(trial.verdict(meter_after(1000, 0.4)), Verdict::keep);
    EXPECT_EQ(trial.verdict(meter_after(700, 0.1)), Verdict::keep);
    EXPECT_EQ(trial.verdict(meter_after(700, 0.4)), Verdict::undo);
    EXPECT_EQ(trial.verdict(meter_after(300, 0.1)), Verdict::undo);
}

TEST(BackOff, WaitsLongerAfterEachFailureUntilTheModelChangesItsWays) {
    const detail::PeriodProfile usual = meter_after(1000, 0).recent();
    detail::BackOff back_off;
    back_off.fail(0, 1, usual);
    EXPECT_TRUE(back_off.is_due(20));
    back_off.fail(0, 1, usual);
    back_off.forget_if_changed(meter_after(1200, 0).recent());
    EXPECT_FALSE(back_off.is_due(20));
    back_off.forget_if_changed(meter_after(3000, 0).recent());
    EXPECT_TRUE(back_off.is_due(20));
}

}  // namespace lazywarp::test
