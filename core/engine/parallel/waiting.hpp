#pragma once

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// A spell in which a rank has nothing to run.
class Waiting {
public:
    /// It adds its time to `total_seconds`.
    Waiting(comm::Transport& transport, double& total_seconds)
        : transport_(transport), total_seconds_(total_seconds) {}

    /// Gives up the core for a while.
    void idle() {
        const double before = last_ >= 0 ? last_ : transport_.seconds();
        transport_.idle(seconds_);
        last_ = transport_.seconds();
        seconds_ += last_ - before;
        total_seconds_ += last_ - before;
    }
    void reset() {
        seconds_ = 0;
        last_ = -1;
    }
    double seconds() const { return seconds_; }

private:
    comm::Transport& transport_;
    double& total_seconds_;
    double last_ = -1;  // the time of the last look, if this spell has had one
    double seconds_ = 0;
};

}  // namespace lazywarp::detail
