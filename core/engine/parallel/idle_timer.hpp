#pragma once

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// Lets a rank that has nothing to run give up its core, and measures for how long it has had nothing. The
/// conservative and synchronous engines wait through it.
class IdleTimer {
public:
    /// All the time that it measures is also added to `total_seconds`.
    IdleTimer(comm::Transport& transport, double& total_seconds)
        : transport_(transport), total_seconds_(total_seconds) {}

    /// Gives up the core for a while. The time between two calls counts as idle too.
    void idle() {
        const double before = is_waiting_ ? last_reading_ : transport_.seconds();
        transport_.idle(seconds_);
        const double after = transport_.seconds();
        is_waiting_ = true;
        last_reading_ = after;
        seconds_ += after - before;
        total_seconds_ += after - before;
    }
    /// Ends the wait, as the rank has found work.
    void reset() {
        seconds_ = 0;
        is_waiting_ = false;
    }
    /// The length of the present wait.
    double seconds() const { return seconds_; }

private:
    comm::Transport& transport_;
    double& total_seconds_;
    bool is_waiting_ = false;
    /// The clock at the end of the last `idle`.
    double last_reading_ = 0;
    double seconds_ = 0;
};

}  // namespace lazywarp::detail
