#pragma once

#include <array>
#include <bit>
#include <cstddef>

namespace lazywarp::detail {

/// Where the time of a run has gone so far, on one rank or summed over several. The balancer and the notes on
/// efficiency read it.
///
/// Each GVT round adds up the ranks' efforts as it passes, so measuring needs no pause. For that, all members
/// are doubles, and the whole can be treated as an array. Other numbers that need such a sum ride along.
struct Effort {
    /// One for each member.
    using Sums = std::array<double, 11>;

    double idle_seconds = 0;
    /// The part of `idle_seconds` that was spent far ahead of the slowest rank.
    double ahead_seconds = 0;
    /// The time in the model's own code, also for events that were rolled back. The `Sampler` estimates it.
    double handler_seconds = 0;
    /// The time spent on saving and restoring objects. It is in part an estimate.
    double state_seconds = 0;

    // These count events.
    double rolled_back = 0;
    double committed_at_once = 0;
    /// Those that were sent to other ranks.
    double remote_events = 0;

    // These two are present values, and not totals so far.
    /// The memory that pending events take.
    double pending_bytes = 0;
    /// Rank 0 sets this to have the ranks' samplers list about so many events between them.
    double samples_wanted = 0;

    // What the model has counted for `Model::show_progress` since the last pause.
    double items_done = 0;
    double work_done = 0;

    Sums sums() const { return std::bit_cast<Sums>(*this); }
    static Effort of(const Sums& sums) { return std::bit_cast<Effort>(sums); }

    /// This plus `factor` times `other`, member by member.
    Effort plus(const Effort& other, double factor = 1) const {
        Sums total = sums();
        const Sums more = other.sums();
        for (std::size_t index = 0; index < total.size(); ++index) total[index] += factor * more[index];
        return of(total);
    }
};

}  // namespace lazywarp::detail
