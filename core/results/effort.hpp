#pragma once

#include <array>
#include <bit>

namespace lazywarp::detail {

/// Where the time has gone so far, on one rank or summed over several. GVT rounds add it up as they pass.
struct Effort {
    using Sums = std::array<double, 11>;

    double idle_seconds = 0;
    /// Of those, spent far ahead of the slowest rank.
    double ahead_seconds = 0;
    /// In the model's own code, for the events that were rolled back too. From a sample.
    double handler_seconds = 0;
    /// On saving and restoring objects. In part an estimate.
    double state_seconds = 0;
    double rolled_back = 0;
    double committed_at_once = 0;
    double remote_events = 0;
    // These two are of the moment.
    double pending_bytes = 0;
    /// Rank 0 sets it to have the ranks list about so many events between them.
    double samples_wanted = 0;
    // What the model has counted for the progress line since the last pause.
    double items_done = 0;
    double work_done = 0;

    Sums sums() const { return std::bit_cast<Sums>(*this); }
    static Effort of(const Sums& sums) { return std::bit_cast<Effort>(sums); }

    Effort plus(const Effort& other, double factor = 1) const {
        Sums total = sums();
        for (std::size_t index = 0; index < total.size(); ++index)
            total[index] += factor * other.sums()[index];
        return of(total);
    }
};

}  // namespace lazywarp::detail
