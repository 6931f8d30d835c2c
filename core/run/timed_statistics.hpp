#pragma once

#include "core/engine/engine.hpp"
#include "core/job/job.hpp"

namespace lazywarp::detail {

/// Does what is due at fixed virtual times, for which the run pauses: it ends the warm-up, and takes the
/// points of the series. So no event pays for either.
class TimedStatistics {
public:
    TimedStatistics(comm::Transport& transport, const Job& job, const Kernel& kernel);

    /// All events before `cut` have run, in the run that this one resumes.
    void resume_at(Time cut);
    Time next_pause() const;
    /// Collective, once all events before `reached` have run, and no other.
    void catch_up(Time reached, Engine& engine);
    /// If the run has ended before the warm-up did, nothing is to count. Returns whether it has.
    bool cut_warm_up_short(Time now);

    /// On rank 0.
    Observations& observations() { return observations_; }

private:
    Time edge(std::size_t index) const;
    void reset_resources(Time now) const;
    void look(Time now);
    Results own_totals(Time now) const;

    comm::Transport& transport_;
    const Job& job_;
    Kernel kernel_;
    std::size_t points_ = 0;
    std::size_t next_edge_ = 0;
    std::map<std::string, Results::Ratio> last_;
    Observations observations_;
};

}  // namespace lazywarp::detail
