#include "core/kernel/sampler.hpp"

namespace lazywarp::detail {

void Sampler::start(comm::Transport& clock) {
    clock_ = &clock;
    countdown_ = 1;
    clock_seconds_ = 1;
    for (int trial = 0; trial < 8; ++trial) {
        constexpr int readings = 8;
        const double begun = clock.seconds();
        for (int reading = 1; reading < readings; ++reading) clock.seconds();
        clock_seconds_ = std::min(clock_seconds_, (clock.seconds() - begun) / readings);
    }
}

std::uint32_t Sampler::gap_around(std::uint32_t mean) {
    noise_ = noise_ * 1664525 + 1013904223;
    return 1 + static_cast<std::uint32_t>(std::uint64_t{noise_} * (2 * mean - 1) >> 32);
}

std::uint32_t Sampler::events_in(double seconds, std::uint32_t most) const {
    return static_cast<std::uint32_t>(std::clamp<double>(seconds / (mean_seconds_ + 1e-9), 1, most));
}

void Sampler::close(const EventId& event) {
    double seconds = 0;
    if (is_timing_) {
        const double own = std::max(clock_->seconds() - begun_ - clock_seconds_, 0.0);
        // A timing may include a pause of the whole rank, so the mean rises only by steps.
        const double likely = std::min(own, 64 * mean_seconds_ + 2e-6);
        mean_seconds_ += (likely - mean_seconds_) / 32;
        handler_seconds_ += likely * timing_gap_ * stride_;
        seconds = own * timing_gap_;
        timing_gap_ = is_listing_ ? events_in(0.5e-6, 8) : events_in(20e-6, 512);
        untimed_ = gap_around(timing_gap_);
    }
    countdown_ = is_listing_ ? gap_around(stride_) : untimed_;
    if (!is_listing_) return;
    samples_.push_back({event.sender, event.target, offset_of(event), static_cast<float>(seconds)});
    if (samples_.size() < most_) return;
    std::erase_if(samples_, [&](const Sample&) { return gap_around(1024) % 2 == 0; });
    stride_ *= 2;
}

void Sampler::start_list(Time from, std::size_t most) {
    is_listing_ = true;
    origin_ = from;
    most_ = most;
    samples_.reserve(most);
    countdown_ = untimed_ = timing_gap_ = 1;
}

std::vector<Sampler::Sample> Sampler::take_list() {
    is_listing_ = false;
    stride_ = 1;
    return std::exchange(samples_, {});
}

}  // namespace lazywarp::detail
