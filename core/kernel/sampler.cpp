#include "core/kernel/sampler.hpp"

#include <algorithm>
#include <utility>

namespace lazywarp::detail {
namespace {

/// How often handlers are timed. More often gives better estimates, but each timing reads the clock twice.
struct TimingPace {
    /// The time in handlers that should pass between two timings.
    double seconds;
    /// The longest gap, so that cheap handlers are still timed often enough to show a change.
    std::uint32_t most_gap;

    std::uint32_t gap_for(double handler_seconds) const {
        constexpr double against_zero = 1e-9;
        return static_cast<std::uint32_t>(
            std::clamp<double>(seconds / (handler_seconds + against_zero), 1, most_gap));
    }
};

/// This pace holds for the whole run, so it must cost next to nothing.
constexpr TimingPace usual_timing_pace{.seconds = 20e-6, .most_gap = 512};
/// A list is short, and must tell the costs of single objects apart.
constexpr TimingPace listing_timing_pace{.seconds = 0.5e-6, .most_gap = 8};

/// What one reading of the clock costs. The best of several trials counts, as any may be interrupted.
double seconds_for_a_clock_reading(comm::Transport& clock) {
    constexpr int trials = 8;
    constexpr int readings = 8;
    double best = 1;
    for (int trial = 0; trial < trials; ++trial) {
        const double begun = clock.seconds();
        for (int reading = 1; reading < readings; ++reading) clock.seconds();
        const double ended = clock.seconds();
        best = std::min(best, (ended - begun) / readings);
    }
    return best;
}

}  // namespace

void Sampler::start(comm::Transport& clock) {
    clock_ = &clock;
    events_until_pick_ = 1;
    reading_seconds_ = seconds_for_a_clock_reading(clock);
}

void Sampler::before_handler() {
    if (is_listing_) --gap_until_timing_;
    is_timing_ = !is_listing_ || gap_until_timing_ == 0;
    if (is_timing_) begun_ = clock_->seconds();
}

void Sampler::after_handler(const EventId& event) {
    double seconds = 0;
    if (is_timing_) seconds = finish_timing();
    if (!is_listing_) {
        events_until_pick_ = gap_until_timing_;
        return;
    }
    events_until_pick_ = random_gap(stride_);
    samples_.push_back({event.sender, event.target, time_in_list(event), static_cast<float>(seconds)});
    if (samples_.size() >= most_samples_) thin_list();
}

double Sampler::finish_timing() {
    // A timing may include a time in which the whole rank had no core. So it counts only up to a multiple of
    // the mean, plus a margin that lets a mean near 0 rise. A real change then takes a few timings to show.
    constexpr double most_times_the_mean = 64;
    constexpr double margin_seconds = 2e-6;
    // The mean follows about this many timings. More would be steadier, but slower to follow a change.
    constexpr double timings_in_the_mean = 32;

    const double measured = std::max(clock_->seconds() - begun_ - reading_seconds_, 0.0);
    const double plausible = std::min(measured, most_times_the_mean * mean_seconds_ + margin_seconds);
    mean_seconds_ += (plausible - mean_seconds_) / timings_in_the_mean;
    handler_seconds_ += plausible * timing_gap_ * stride_;
    const double for_the_whole_gap = measured * timing_gap_;

    const TimingPace pace = is_listing_ ? listing_timing_pace : usual_timing_pace;
    timing_gap_ = pace.gap_for(mean_seconds_);
    gap_until_timing_ = random_gap(timing_gap_);
    return for_the_whole_gap;
}

void Sampler::note_shared_use(ObjectId home, const EventId& event) {
    if (is_listing_) samples_.push_back({home, event.target, time_in_list(event), Sample::no_event});
}

void Sampler::start_list(Time from, std::size_t most) {
    is_listing_ = true;
    list_start_ = from;
    most_samples_ = most;
    samples_.reserve(most);
    // The next event is both picked and timed.
    events_until_pick_ = 1;
    gap_until_timing_ = 1;
    timing_gap_ = 1;
}

// Each sample is dropped on the toss of a coin, and from here on half as many events are picked.
void Sampler::thin_list() {
    // A gap is even about half of the time, and the more nearly so the larger its mean.
    constexpr std::uint32_t large_mean = 1024;
    std::erase_if(samples_, [&](const Sample& /*sample*/) { return random_gap(large_mean) % 2 == 0; });
    stride_ *= 2;
}

std::vector<Sampler::Sample> Sampler::take_list() {
    is_listing_ = false;
    stride_ = 1;
    return std::exchange(samples_, {});
}

std::uint32_t Sampler::random_gap(std::uint32_t mean) {
    // A linear congruential generator is good enough, provided that its high bits are used.
    constexpr std::uint32_t multiplier = 1664525;
    constexpr std::uint32_t increment = 1013904223;
    random_state_ = random_state_ * multiplier + increment;
    const std::uint32_t choices = 2 * mean - 1;
    return 1 + static_cast<std::uint32_t>((std::uint64_t{random_state_} * choices) >> 32);
}

}  // namespace lazywarp::detail
