#pragma once

#include <algorithm>
#include <cstddef>

namespace lazywarp::detail {

/// Chooses the size of a *batch*: the events that an engine runs between two looks at the clock, at its
/// supervisor and at its messages. It aims at batches of a fixed duration, so that the looks do not slow
/// cheap events, and costly events do not delay the looks.
class Pace {
public:
    /// For a rank that works alone. Only signals and the progress line wait for its looks.
    static Pace for_one_rank() {
        constexpr double target_seconds = 1e-3;
        constexpr std::size_t most_events = 4096;
        return {target_seconds, most_events};
    }
    /// For a rank whose delay in reading its messages makes others wait, or makes itself roll back.
    static Pace for_many_ranks() {
        constexpr double target_seconds = 50e-6;
        constexpr std::size_t most_events = 256;
        return {target_seconds, most_events};
    }

    /// The size of the next batch.
    std::size_t events() const { return events_; }

    /// Halves the size after a batch that took far too long, and doubles it after a full one that was quick.
    void observe(std::size_t events, double seconds) {
        if (seconds > 2 * target_seconds_) {
            events_ = std::max<std::size_t>(events_ / 2, 1);
        } else if (events == events_ && seconds < target_seconds_) {
            events_ = std::min(2 * events_, most_events_);
        }
    }

private:
    Pace(double target_seconds, std::size_t most_events)
        : target_seconds_(target_seconds), most_events_(most_events) {}

    double target_seconds_;
    /// This bounds the delay when events suddenly become costly.
    std::size_t most_events_;
    std::size_t events_ = 1;
};

}  // namespace lazywarp::detail
