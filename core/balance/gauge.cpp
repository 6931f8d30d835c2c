#include "core/balance/gauge.hpp"

#include <cmath>
#include <utility>

namespace lazywarp::detail {

bool Gauge::read(const Reading& reading) {
    const PeriodProfile stretch = since_last(reading);
    if (is_settling_) {
        is_settling_ = reading.committed == mark_.committed;
        mark_ = reading;
        due_ = reading.seconds + (is_settling_ ? 1e-3 : stretch_seconds());
        return false;
    }
    if (stretch.events < 16 * ranks_ && stretch.seconds < 1) {
        due_ = reading.seconds + stretch.seconds / 4;
        return false;
    }
    mark_ = reading;
    due_ = reading.seconds + stretch_seconds();
    earlier_ = std::exchange(latest_, stretch);
    since_move_ = stretches_ == 0 ? stretch : since_move_.followed_by(stretch);
    return ++stretches_ > 1;
}

double Gauge::stretch_seconds() const {
    return std::max(std::clamp((mark_.seconds - moved_at_) / 8, 5e-3, 0.1), last_move_seconds_ / 4);
}

void Gauge::note_pause(double begun, double now) {
    is_settling_ = true;
    due_ = now + std::max(2e-3, (now - begun) / 4);
}

void Gauge::note_move(std::uint32_t ranks, double begun, double now) {
    ranks_ = ranks;
    last_move_seconds_ = now - begun;
    last_move_bytes_ = bytes_to_move();
    moved_at_ = now;
    stretches_ = 0;
}

double Gauge::gain_in(const PeriodProfile& stretch) const {
    // The sequential engine adds as much to an event as Time Warp does to a safe one, and about 0.6 of what
    // it adds to a speculative one; less where crossing events also make the batches short.
    const double of_speculation = 0.6 * std::max(1 - stretch.crossing(), 0.5);
    const double engine = stretch.local_seconds() * std::lerp(of_speculation, 1.0, stretch.safe_share());
    return gain_factor_ * (stretch.handler_seconds() + engine) * stretch.speed();
}

// Ranks that were far slower have spent their time on other things than events.
void Gauge::calibrate(const PeriodProfile& parallel, double ratio) {
    if (ratio < 2) gain_factor_ = std::clamp(gain_factor_ / (gain_in(parallel) * ratio + 1e-9), 0.5, 2.0);
}

bool Gauge::may_be_warming_up() const {
    const PeriodProfile stretch = recent();
    return stretch.loss_to(Cause::no_parallelism) + stretch.loss_to(Cause::imbalance) < 0.35 &&
           mark_.seconds - moved_at_ < 0.03 + 4 * move_seconds();
}

// The events may run out long before the end time.
double Gauge::seconds_left() const {
    const PeriodProfile stretch = recent();
    if (!std::isfinite(end_) || !(stretch.advance > 0)) return 4 * mark_.seconds;
    return std::min((end_ - mark_.gvt) / stretch.advance * stretch.seconds, 64 * mark_.seconds);
}

double Gauge::move_seconds() const {
    constexpr double seconds_for_a_byte = 0.5e-9;
    return std::max(last_move_seconds_ + (bytes_to_move() - last_move_bytes_) * seconds_for_a_byte,
                    last_move_seconds_ / 4);
}

}  // namespace lazywarp::detail
