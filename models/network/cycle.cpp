#include "models/network/cycle.hpp"

#include <algorithm>
#include <cmath>

namespace lazywarp::models::queueing {
namespace {

/// The last index whose bound is at most `value`, which lies from the first bound to below the last.
std::size_t stretch_at(const std::vector<double>& bounds, double value) {
    return static_cast<std::size_t>(std::ranges::upper_bound(bounds, value) - bounds.begin()) - 1;
}

}  // namespace

Cycle::Cycle(std::vector<double> values, const std::vector<Time>& durations) : values_(std::move(values)) {
    for (std::size_t index = 0; index < values_.size(); ++index) {
        starts_.push_back(starts_.back() + durations[index]);
        areas_.push_back(areas_.back() + durations[index] * values_[index]);
    }
}

Time Cycle::start_of(std::uint64_t stretch) const {
    const std::uint64_t repeats = stretch / values_.size();
    return static_cast<double>(repeats) * starts_.back() + starts_[stretch % values_.size()];
}

Time Cycle::time_after(Time from, double area) const {
    const Time period = starts_.back();
    const Time phase = std::fmod(from, period);
    const std::size_t first = stretch_at(starts_, phase);
    // From the start of the period that `from` is in.
    const double whole_area = areas_[first] + (phase - starts_[first]) * values_[first] + area;

    const double rest = std::fmod(whole_area, areas_.back());
    const double repeats = std::round((whole_area - rest) / areas_.back());
    const std::size_t last = stretch_at(areas_, rest);
    const Time last_phase = starts_[last] + (rest - areas_[last]) / values_[last];
    return std::max(from - phase + repeats * period + last_phase, from);
}

}  // namespace lazywarp::models::queueing
