#include "core/balance/run_meter.hpp"

#include <algorithm>
#include <cmath>

namespace lazywarp::detail {

bool RunMeter::note_reading(const Reading& reading) {
    // A period with fewer events says little, so it is extended by a share of its length. But a model whose
    // events are very slow must be judged at some time.
    constexpr std::uint32_t least_events_per_rank = 16;
    constexpr double extension = 0.25;
    constexpr double most_seconds_to_extend = 1;

    if (is_settling_) {
        settle(reading);
        return false;
    }
    const PeriodProfile period = open_period(reading);
    if (period.committed < least_events_per_rank * ranks_ && period.seconds < most_seconds_to_extend) {
        next_reading_at_ = reading.seconds + period.seconds * extension;
        return false;
    }
    end_period(period, reading);
    return periods_since_move_ > 1;
}

/// Starts the first period after a pause, or waits on if nothing has been committed yet.
void RunMeter::settle(const Reading& reading) {
    // Each reading takes a GVT round, so they must not follow each other without a gap.
    constexpr double retry_seconds = 1e-3;

    is_settling_ = reading.committed == period_start_.committed;
    period_start_ = reading;
    next_reading_at_ = reading.seconds + (is_settling_ ? retry_seconds : period_seconds());
}

void RunMeter::end_period(const PeriodProfile& period, const Reading& reading) {
    period_start_ = reading;
    next_reading_at_ = reading.seconds + period_seconds();
    previous_ = latest_;
    latest_ = period;
    since_move_ = periods_since_move_ == 0 ? period : since_move_.followed_by(period);
    ++periods_since_move_;
}

// Short periods find a bad placement soon, and long ones have less noise. So they grow with its age.
double RunMeter::period_seconds() const {
    constexpr double share_of_age = 1.0 / 8;
    constexpr double shortest = 5e-3;
    constexpr double longest = 0.1;
    // Where moves are dear, a wrong decision costs more than a late one.
    constexpr double least_share_of_a_move = 0.25;

    const double age = period_start_.seconds - moved_at_;
    return std::max(std::clamp(age * share_of_age, shortest, longest),
                    last_move_seconds_ * least_share_of_a_move);
}

// Ranks are slower than usual just after a pause, and the more so the more it has disturbed.
void RunMeter::note_pause(double begun, double now) {
    constexpr double least_seconds_to_skip = 2e-3;
    constexpr double share_of_pause_to_skip = 0.25;

    is_settling_ = true;
    next_reading_at_ = now + std::max(least_seconds_to_skip, (now - begun) * share_of_pause_to_skip);
}

void RunMeter::note_move(std::uint32_t ranks, double begun, double now) {
    ranks_ = ranks;
    last_move_seconds_ = now - begun;
    last_move_bytes_ = bytes_to_move();
    moved_at_ = now;
    periods_since_move_ = 0;
}

// The sequential engine is not run for comparison. Its time for an event is estimated from that of Time Warp.
double RunMeter::speed_up_in(const PeriodProfile& period) const {
    // It adds as much to an event as Time Warp does to a safe one, and about this share of what Time Warp
    // adds to a speculative one.
    constexpr double share_of_speculative_cost = 0.6;
    // Events that cross ranks make Time Warp's batches short, which lowers that share by up to this factor.
    constexpr double least_factor_for_short_batches = 0.5;

    const double if_speculative =
        share_of_speculative_cost * std::max(1 - period.crossing_share(), least_factor_for_short_batches);
    const double local_seconds = period.without_crossing(period.engine_seconds_per_event());
    const double engine_seconds = local_seconds * std::lerp(if_speculative, 1.0, period.safe_share());
    return (period.handler_seconds_per_event() + engine_seconds) * period.speed();
}

bool RunMeter::may_be_warming_up() const {
    // Ranks that lose this much to waits and rollbacks are slow for a reason that will not pass.
    constexpr double loss_of_idle_ranks = 0.35;
    // Warming up takes longer in a large model, as a move does.
    constexpr double least_warming_seconds = 0.03;
    constexpr double warming_time_in_moves = 4;

    const PeriodProfile period = recent();
    const bool are_busy =
        period.loss_to(Cause::no_parallelism) + period.loss_to(Cause::imbalance) < loss_of_idle_ranks;
    const double age = period_start_.seconds - moved_at_;
    return are_busy && age < least_warming_seconds + warming_time_in_moves * move_seconds();
}

double RunMeter::seconds_left() const {
    // Both are multiples of the time that the run has lasted. The first is a guess for a run whose end cannot
    // be foreseen. The second is a bound, as the events may run out long before the end time.
    constexpr double if_unknown = 4;
    constexpr double at_most = 64;

    const PeriodProfile period = recent();
    const double elapsed = period_start_.seconds;
    const bool can_extrapolate = std::isfinite(end_) && period.virtual_time > 0;
    if (!can_extrapolate) return if_unknown * elapsed;
    const double until_end = (end_ - period_start_.gvt) / period.virtual_time * period.seconds;
    return std::min(until_end, at_most * elapsed);
}

// It is the time of the last move, corrected for how much the model has grown or shrunk since.
double RunMeter::move_seconds() const {
    // This is the order of the cost of packing, sending and unpacking a byte.
    constexpr double seconds_per_byte = 0.5e-9;
    // Part of the cost does not depend on the bytes.
    constexpr double least_share_of_last_move = 0.25;

    const double correction = (bytes_to_move() - last_move_bytes_) * seconds_per_byte;
    return std::max(last_move_seconds_ + correction, last_move_seconds_ * least_share_of_last_move);
}

double RunMeter::bytes_to_move() const {
    // A pending event weighs more than an object, as it is packed even if it stays on its rank.
    constexpr double weight_of_events = 2;
    return model_bytes_ + weight_of_events * latest_.effort.pending_bytes;
}

}  // namespace lazywarp::detail
