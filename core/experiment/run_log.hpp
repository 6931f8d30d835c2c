#pragma once

#include <functional>

#include "core/experiment/run_record.hpp"
#include "core/format/checkpoint_file.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// On rank 0, the checkpoint of an experiment: a block for each finished run, appended as it ends. A run is
/// known by all that decides its answer, so an experiment can be resumed with more replications or values.
class RunLog {
public:
    /// Takes the text that names a point, and the run.
    using Taker = std::function<bool(const std::string&, RunRecord)>;

    /// Reads the runs of --resume, or else those that this program has left in --checkpoint, and carries them
    /// over. `take` says whether it has a use for one.
    RunLog(const Options& options, CheckpointHeader header, const Taker& take, std::ostream& notes);

    void append(const std::string& point, const RunRecord& run, double seconds);
    void close();

private:
    void read(const std::string& path, const CheckpointHeader& own, const Taker& take, std::ostream& notes);

    const Options& options_;
    std::optional<Claim> claim_;
    std::optional<CheckpointWriter> writer_;
    std::uint64_t stored_ = 0;
    std::uint64_t taken_ = 0;
    bool has_lost_some_ = false;
    double synced_at_ = 0;
};

}  // namespace lazywarp::detail
