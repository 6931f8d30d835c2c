#pragma once

#include <algorithm>
#include <cstdint>
#include <lazywarp/types.hpp>

#include "core/balance/period_profile.hpp"

namespace lazywarp::detail {

/// Measures a run for the automatic policy, and estimates what that needs to know: how much the ranks gain,
/// how long the run will last, and what a move would cost.
///
/// It cuts the run into periods, which are short while the placement is new. One period may be a fluke, so
/// whatever speaks for a move must show in both of the last two. All times are wall-clock seconds since the
/// first event.
class RunMeter {
public:
    /// `model_bytes` is what the objects and events took at the start, over all ranks.
    RunMeter(std::uint32_t ranks, Time end, double model_bytes)
        : ranks_(ranks), end_(end), model_bytes_(model_bytes) {}

    /// Returns whether there is something new to decide by: this reading has ended a period, and at least two
    /// have ended since the last move.
    bool note_reading(const Reading& reading);
    double next_reading_at() const { return next_reading_at_; }
    /// A pause has lasted from `begun` to `now`. Neither it nor the moments after it are measured.
    void note_pause(double begun, double now);
    /// The pause from `begun` to `now` has moved the objects to so many ranks.
    void note_move(std::uint32_t ranks, double begun, double now);

    /// The period that has not ended yet, up to this reading.
    PeriodProfile open_period(const Reading& reading) const {
        return PeriodProfile::between(period_start_, reading, ranks_);
    }
    const PeriodProfile& latest() const { return latest_; }
    /// The last two periods as one.
    PeriodProfile recent() const { return previous_.followed_by(latest_); }
    /// All periods since the last move as one.
    const PeriodProfile& since_move() const { return since_move_; }
    int periods_since_move() const { return periods_since_move_; }

    /// The share of the time that a better division of the objects might save.
    double loss_to_placement() const {
        return std::min(previous_.loss_to_placement(), latest_.loss_to_placement());
    }
    /// How many times as fast as the sequential engine the ranks seem to be.
    double speed_up() const { return std::max(speed_up_in(previous_), speed_up_in(latest_)); }
    /// Whether it is too early to judge the ranks. Soon after a move, busy ranks may be slow only because
    /// their memory is still growing and their large objects are being copied for the first time.
    bool may_be_warming_up() const;
    /// How much longer the run will last at its present speed.
    double seconds_left() const;
    /// How long a move would take.
    double move_seconds() const;

private:
    /// The cost of a move, before one has been measured, is taken to be this plus the cost of its bytes.
    static constexpr double seconds_of_an_empty_move = 1e-3;

    void settle(const Reading& reading);
    void end_period(const PeriodProfile& period, const Reading& reading);
    double period_seconds() const;
    double speed_up_in(const PeriodProfile& period) const;
    double bytes_to_move() const;

    std::uint32_t ranks_;
    Time end_;
    double model_bytes_;

    /// True from the start or a pause until a reading shows that events are being committed again.
    bool is_settling_ = true;
    Reading period_start_;
    double next_reading_at_ = 0;
    PeriodProfile previous_;
    PeriodProfile latest_;
    PeriodProfile since_move_;
    int periods_since_move_ = 0;

    double moved_at_ = 0;
    double last_move_seconds_ = seconds_of_an_empty_move;
    double last_move_bytes_ = 0;
};

}  // namespace lazywarp::detail
