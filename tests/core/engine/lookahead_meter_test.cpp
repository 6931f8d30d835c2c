#include "core/engine/timewarp/lookahead_meter.hpp"

#include "models/models.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

/// After a few rounds, each of which has moved the GVT on by one lookahead of 2.
detail::LookaheadMeter meter_after(double work_seconds, double round_seconds, std::uint32_t flags = 0) {
    detail::LookaheadMeter meter(2);
    for (int round = 1; round <= 3; ++round) {
        meter.on_work(work_seconds);
        meter.on_round_start(round);
        meter.on_round({.minimum = {2.0 * round, 0, 0, 0}, .flags = flags}, round + round_seconds);
    }
    return meter;
}

Summary crowded_phold(const NetworkShape& shape, const std::string& options = "") {
    return expect_oracle_answer(models::phold, "--objects 512 --start-events 64 --lookahead 0.9 --end 8",
                                shape, "--placement model " + options)
        .summary;
}

}  // namespace

TEST(LookaheadMeter, TrustsRoundsThatAreMuchQuickerThanALookaheadsWork) {
    EXPECT_TRUE(meter_after(300e-6, 10e-6).can_rounds_keep_up());
    EXPECT_DOUBLE_EQ(meter_after(300e-6, 10e-6).seconds_for_a_lookahead(), 300e-6);
    EXPECT_FALSE(meter_after(300e-6, 2e-3).can_rounds_keep_up());
    EXPECT_FALSE(meter_after(4e-6, 1e-6).can_rounds_keep_up());
    EXPECT_FALSE(meter_after(300e-6, 10e-6, detail::RoundFlag::needs_history).can_rounds_keep_up());
}

TEST(Patience, RanksWaitAtTheSafeBoundWhileRoundsAreQuick) {
    const Summary run = crowded_phold({.ranks = 2, .latency = 1e-6, .erratic = false});
    EXPECT_GT(run.committed_at_once, run.committed * 9 / 10);
}

TEST(Patience, ARankCatchesUpForAPauseWithoutSpeculating) {
    const ScratchFolder folder;
    const Summary run = crowded_phold({.ranks = 2, .latency = 1e-6, .erratic = false},
                                      "--checkpoint-every 0.0002 --checkpoint " + folder / "c");
    EXPECT_GT(run.committed_at_once, run.committed * 9 / 10);
}

TEST(Patience, RanksSpeculateWhileRoundsAreSlow) {
    const Summary run = crowded_phold({.ranks = 2, .ranks_per_host = 1, .latency = 1e-3, .erratic = false});
    EXPECT_LT(run.committed_at_once, run.committed * 9 / 10);
    EXPECT_GT(run.rollbacks, 0U);
}

}  // namespace lazywarp::test
