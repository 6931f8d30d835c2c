#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/experiment/run_values.hpp"
#include "core/job/job.hpp"
#include "core/kernel/fault.hpp"
#include "core/model/parameter_source.hpp"

namespace lazywarp::detail {

/// Where an experiment gets the job for each of its runs.
class JobSource {
public:
    /// Sets the model up for a run on this many ranks. `words` has the value of each swept parameter.
    virtual Job job(const std::vector<std::string>& words, std::uint64_t seed, int ranks) = 0;
    /// The model's parameters in the last job.
    virtual const Parameters& parameters() const = 0;

protected:
    ~JobSource() = default;
};

/// What a single run or an experiment has found, even if it has then failed.
struct Findings {
    /// Its replications have only their seeds and digests.
    Summary summary;
    /// The error of the first run that has failed, or of writing the files. The summary has the runs before
    /// it.
    std::optional<Fault> failure;
    /// On rank 0, the results of the replications at each point.
    std::vector<RunValues> values{};
};

/// Collective: returns the summary with each replication's results filled in, which takes much more memory.
Summary whole_summary(comm::Transport& transport, Findings findings);

/// Collective: runs the replications and sweeps of `whole.options`, and writes their files. All ranks return
/// the same summary. Bad input throws before any run.
Findings run_experiment(comm::Transport& transport, const Job& whole, JobSource& source,
                        const Console& console);

}  // namespace lazywarp::detail
