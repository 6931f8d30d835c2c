#pragma once

#include <functional>
#include <optional>
#include <ostream>
#include <string>

#include "core/experiment/run_record.hpp"
#include "core/format/checkpoint_file.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// The checkpoint of an experiment, which rank 0 keeps. It has a block for each finished run, appended as the
/// run ends. A run is known by all that decides its answer, so an experiment can be resumed with more
/// replications or values.
class ExperimentCheckpoint {
public:
    /// Is offered a stored run with the identity of its point, and returns whether it has a use for it.
    using Taker = std::function<bool(const std::string& identity, RunRecord run)>;

    /// Reads the runs of --resume, and those that this program has left in --checkpoint. It offers each to
    /// `take`, and carries all of them over to the new checkpoint.
    ExperimentCheckpoint(const Options& options, CheckpointHeader header, const Taker& take,
                         std::ostream& notes);

    /// `seconds` is the time since the experiment began.
    void append(const std::string& identity, const RunRecord& run, double seconds);
    void close();

private:
    void read(const std::string& path, const CheckpointHeader& own, const Taker& take, std::ostream& notes);

    const Options& options_;
    // These two are empty without --checkpoint.
    std::optional<Claim> claim_;
    std::optional<CheckpointWriter> writer_;
    std::uint64_t runs_read_ = 0;
    std::uint64_t runs_taken_ = 0;
    /// Whether a file was damaged, so that it may have runs which could not be carried over.
    bool has_lost_runs_ = false;
    /// When the file was last synced to the disk, in seconds since the experiment began.
    double synced_at_ = 0;
};

}  // namespace lazywarp::detail
