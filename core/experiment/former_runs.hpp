#pragma once

#include "core/experiment/points.hpp"

namespace lazywarp::detail {

/// The runs in a checkpoint that was written before results had kinds. One of them is run again to learn the
/// kinds. The others count where that leaves no doubt about any of their results, and else are run again too.
class FormerRuns {
public:
    /// On rank 0.
    void add(const RunNumber& number, const RunRecord& run) { runs_.emplace_back(number, run.encode()); }
    /// Collective: gives rank 0's `board` those that count, and tells in `notes` how many do not.
    void enter(comm::Transport& transport, Points& points, Scoreboard& board, std::ostream& notes);

private:
    std::vector<std::pair<RunNumber, Bytes>> runs_;
};

}  // namespace lazywarp::detail
