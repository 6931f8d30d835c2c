#pragma once

#include "core/balance/period_profile.hpp"

namespace lazywarp::detail {

/// Measures a run in stretches, which are short while its placement is new. One stretch may be a fluke, so
/// whatever speaks for a move must show in the last two.
class Gauge {
public:
    /// `model_bytes` is what the objects and events took at the start.
    Gauge(std::uint32_t ranks, Time end, double model_bytes)
        : ranks_(ranks), end_(end), model_bytes_(model_bytes) {}

    /// Whether this has ended a stretch, and not the first since a move.
    bool read(const Reading& reading);
    /// When to read again.
    double due() const { return due_; }
    /// A pause has lasted from `begun` to `now`. What follows it at once is not measured.
    void note_pause(double begun, double now);
    void note_move(std::uint32_t ranks, double begun, double now);
    /// One rank has proved `ratio` times as fast as several were in that stretch.
    void calibrate(const PeriodProfile& parallel, double ratio);

    PeriodProfile since_last(const Reading& reading) const {
        return PeriodProfile::between(mark_, reading, ranks_);
    }
    const PeriodProfile& latest() const { return latest_; }
    PeriodProfile recent() const { return earlier_.followed_by(latest_); }
    /// All since the last move, and how many they are.
    const PeriodProfile& since_move() const { return since_move_; }
    int stretches() const { return stretches_; }

    /// The share of the time that a better division of the objects might save.
    double loss_to_placement() const {
        return std::min(earlier_.loss_to_placement(), latest_.loss_to_placement());
    }
    /// How many times as fast as the sequential engine the ranks seem to be.
    double gain() const { return std::max(gain_in(earlier_), gain_in(latest_)); }
    /// Busy ranks may be slow only while their memory grows and their large objects are first copied.
    bool may_be_warming_up() const;
    double seconds_left() const;
    /// That a move would take now.
    double move_seconds() const;

private:
    double gain_in(const PeriodProfile& stretch) const;
    double stretch_seconds() const;
    double bytes_to_move() const { return model_bytes_ + 2 * latest_.effort.pending_bytes; }

    std::uint32_t ranks_;
    Time end_;
    double model_bytes_;

    Reading mark_;
    double due_ = 0;
    bool is_settling_ = true;
    PeriodProfile earlier_;
    PeriodProfile latest_;
    PeriodProfile since_move_;
    int stretches_ = 0;
    double moved_at_ = 0;

    // Guesses, until a move and a time on one rank have been measured.
    double last_move_seconds_ = 1e-3;
    double last_move_bytes_ = 0;
    double gain_factor_ = 1;
};

}  // namespace lazywarp::detail
