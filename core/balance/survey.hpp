#pragma once

#include <cstddef>
#include <lazywarp/types.hpp>
#include <vector>

#include "comm/transport.hpp"
#include "core/kernel/sampler.hpp"

namespace lazywarp::detail {

/// A sample of the events that all ranks have run in one span of virtual time: who sent each to whom, and
/// what it cost. The `Planner` makes plans from it.
struct Survey {
    /// How a rank has spent its wall-clock time.
    struct TimeUse {
        double seconds = 0;
        double idle_seconds = 0;
        double seconds_without_core = 0;

        TimeUse since(const TimeUse& earlier) const {
            return {seconds - earlier.seconds, idle_seconds - earlier.idle_seconds,
                    seconds_without_core - earlier.seconds_without_core};
        }
    };
    /// The samples of one rank, in the order in which they ran. Their seconds include the engine's.
    struct Part {
        /// The number of events that each sample stands for.
        float stride = 1;
        std::vector<Sampler::Sample> samples;
    };

    /// Ranks begin their lists up to a lookahead apart, and in the middle of a window that they run object by
    /// object. So a survey should span this many lookaheads, and then leaves the first out.
    static constexpr double least_lookaheads = 4;

    /// Collective: takes the samplers' lists, without the events that came more than `span` after their
    /// start. `time_use` is this rank's while it listed. The result is empty except on rank 0.
    static Survey gather(comm::Transport& transport, Sampler& sampler, const TimeUse& time_use, Time span,
                         Time lookahead);

    /// The number of samples.
    std::size_t size() const;

    /// The samples' virtual times run from 0 to this.
    double span = 0;
    std::vector<Part> parts;
    /// For each rank, the share of the time in which it can have a core.
    std::vector<double> speeds;
    /// The time that the engine adds to an event.
    double engine_seconds = 0;
};

}  // namespace lazywarp::detail
