#pragma once

#include <lazywarp/types.hpp>
#include <vector>

namespace lazywarp::models::queueing {

/// Values that each hold for a while, one after the other, and then again from the first.
class Cycle {
public:
    /// The durations are above 0, and one of the values is.
    Cycle(std::vector<double> values, const std::vector<Time>& durations);

    double mean() const { return areas_.back() / starts_.back(); }
    double changes_in_unit_time() const { return static_cast<double>(values_.size()) / starts_.back(); }
    // The stretches are numbered from 0 at time 0, through all repeats.
    double value_in(std::uint64_t stretch) const { return values_[stretch % values_.size()]; }
    Time start_of(std::uint64_t stretch) const;
    /// The time at which the integral of the values from `from` on reaches `area`.
    Time time_after(Time from, double area) const;

private:
    std::vector<double> values_;
    // Each has one more entry than there are values: for the start of each, and the end of the last.
    std::vector<Time> starts_{0};
    std::vector<double> areas_{0};
};

}  // namespace lazywarp::models::queueing
