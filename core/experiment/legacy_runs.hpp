#pragma once

#include <ostream>
#include <vector>

#include "core/experiment/design_points.hpp"
#include "core/experiment/scoreboard.hpp"

namespace lazywarp::detail {

/// The runs of a checkpoint whose format does not store the `ResultKind` of each result.
///
/// A run cannot be counted without those kinds, so one of them is run again to learn them. A stored run then
/// counts if that leaves no doubt about any of its results. Otherwise the experiment runs it again.
class LegacyRuns {
public:
    /// Rank 0 calls this for each such run that it reads.
    void add(const RunNumber& number, const RunRecord& run) { runs_.push_back({number, run.encode()}); }
    /// Collective: gives rank 0's `board` the runs that count, and tells in `notes` how many do not.
    void enter(comm::Transport& transport, DesignPoints& points, Scoreboard& board, std::ostream& notes);

private:
    struct StoredRun {
        RunNumber number;
        /// An encoded `RunRecord`, which takes less memory than the record itself.
        Bytes record;
    };

    std::vector<StoredRun> runs_;
};

}  // namespace lazywarp::detail
