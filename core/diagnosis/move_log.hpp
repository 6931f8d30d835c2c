#pragma once

#include <string>
#include <vector>

#include "core/balance/period_profile.hpp"

namespace lazywarp::detail {

/// What the summary tells of a run's moves, and of the placements between them.
class MoveLog {
public:
    /// A placement for so many ranks ends, at a move or with the run. `reading` is over all ranks.
    PeriodProfile close_placement(const Reading& reading, std::uint32_t ranks);
    void add(Time time, const std::string& reason);
    void note(std::string line);

    /// The first few moves and the last few.
    std::vector<std::string> lines() const;
    /// The placement that lasted longest; and of those for several ranks, the one that did.
    const PeriodProfile& longest() const { return longest_; }
    const PeriodProfile& longest_parallel() const { return longest_parallel_; }

private:
    std::vector<std::string> lines_;
    std::size_t left_out_ = 0;
    Reading last_;
    PeriodProfile longest_;
    PeriodProfile longest_parallel_;
};

}  // namespace lazywarp::detail
