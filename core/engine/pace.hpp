#pragma once

#include <algorithm>
#include <cstddef>

namespace lazywarp::detail {

/// How many events to run between two looks at the outside world, so that cheap events are not slowed by the
/// looks and costly ones do not delay them.
class Pace {
public:
    Pace(double target_seconds, std::size_t most) : target_seconds_(target_seconds), most_(most) {}

    std::size_t events() const { return events_; }

    void observe(std::size_t events, double seconds) {
        if (seconds > 2 * target_seconds_) {
            events_ = std::max<std::size_t>(events_ / 2, 1);
        } else if (events == events_ && seconds < target_seconds_) {
            events_ = std::min(2 * events_, most_);
        }
    }

private:
    double target_seconds_;
    std::size_t most_;
    std::size_t events_ = 1;
};

}  // namespace lazywarp::detail
