#pragma once

#include "core/kernel/fault.hpp"
#include "core/model/parameter_source.hpp"
#include "core/run/simulation.hpp"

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
    Summary summary;
    /// Of the first run that has failed. The summary has those before it.
    std::optional<Fault> failure;
};

/// Collective: runs the replications and sweeps of `whole.options`, and writes their files. All ranks return
/// the same. Bad input throws before any run.
Findings run_experiment(comm::Transport& transport, const Job& whole, JobSource& source,
                        const Console& console);

}  // namespace lazywarp::detail
