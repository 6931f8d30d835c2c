#pragma once

#include <cstddef>
#include <map>
#include <string>

#include "comm/transport.hpp"
#include "core/engine/engine.hpp"
#include "core/format/observations.hpp"
#include "core/job/job.hpp"
#include "core/results/results.hpp"

namespace lazywarp::detail {

/// Does what the statistics need at fixed virtual times: it ends the warm-up, and takes the points of the
/// series. The run pauses at those times, so no event pays for either.
///
/// The time from the end of the warm-up to the end of the run is cut into equal intervals. At each *edge* of
/// one, the running totals of all statistics are read. A point is the mean that follows from two such
/// readings.
///
/// It works on the thread's `warm_up`, so only its constructor may be called outside a `WarmUpScope`.
class TimedStatistics {
public:
    TimedStatistics(comm::Transport& transport, const Job& job, const Kernel& kernel);

    /// Skips what was due before `cut`, in the run that this one resumes.
    void resume_at(Time cut);
    /// The virtual time at which the run must next pause for this. It is infinite if nothing more is due.
    Time next_pause() const;
    /// Collective: does all that is due. All events before `reached` must have run, and no other.
    void catch_up(Time reached, Engine& engine);
    /// For the end of the run. If the warm-up is still on, this ends it, so that nothing counts.
    void end_warm_up_early(Time now);

    /// Only rank 0 has the series.
    Observations& observations() { return observations_; }

private:
    using Ratios = std::map<std::string, Results::Ratio>;

    Time edge(std::size_t index) const;
    void end_warm_up(Time now) const;
    void read_at_edge(Time now);
    Results own_totals(Time now) const;
    Results own_reported_levels(Time now) const;
    void add_points(const Ratios& ratios);

    comm::Transport& transport_;
    const Job& job_;
    Kernel kernel_;
    /// The number of points in each series. There is one edge more.
    std::size_t points_ = 0;
    std::size_t next_edge_ = 0;
    Ratios ratios_at_last_edge_;
    Observations observations_;
};

}  // namespace lazywarp::detail
