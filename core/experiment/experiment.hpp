#pragma once

#include "core/experiment/run_values.hpp"
#include "core/job/job.hpp"
#include "core/kernel/fault.hpp"
#include "core/model/parameter_source.hpp"

namespace lazywarp::detail {

/// Sets the model up, with one word for each of the sweeps.
class JobSource {
public:
    virtual Job job(const std::vector<std::string>& words, std::uint64_t seed, int ranks) = 0;
    /// Of the last job.
    virtual const Parameters& parameters() const = 0;

protected:
    ~JobSource() = default;
};

struct Findings {
    /// Its replications have only their seeds and digests.
    Summary summary;
    /// Of the first run that has failed. The summary has those before it.
    std::optional<Fault> failure;
    /// On rank 0: the rest of the replications, for each point.
    std::vector<RunValues> values{};
};

/// Collective: the summary of an experiment with all of each replication, which takes much more memory.
Summary whole_summary(comm::Transport& transport, Findings findings);

/// Collective: runs the replications and sweeps of `whole.options`, and writes their files. All ranks return
/// the same summary. Bad input throws before any run.
Findings run_experiment(comm::Transport& transport, const Job& whole, JobSource& source,
                        const Console& console);

}  // namespace lazywarp::detail
