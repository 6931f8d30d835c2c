#pragma once

#include <lazywarp/summary.hpp>

#include "core/format/file.hpp"
#include "core/format/observations.hpp"
#include "core/format/trace_header.hpp"
#include "core/run/options.hpp"

namespace lazywarp::detail {

/// The points of a sweep, or the one that stands for a run or for its replications.
std::vector<SweepPoint> points_of(const Summary& summary);
std::string text_of_value(const SweepPoint::Value& value);

/// On rank 0: the file of --csv, and the trace of an experiment. They are claimed before any run.
class ResultFiles {
public:
    ResultFiles(const Options& options, std::ostream& notes);

    /// `seen` has one entry for each point of an experiment.
    void write(const Summary& summary, const RunIdentity& run,
               const std::vector<const Observations*>& seen = {}) const;

private:
    void write_trace(const Summary& summary, const RunIdentity& run,
                     const std::vector<const Observations*>& seen) const;

    const Options& options_;
    std::ostream& notes_;
    std::optional<Claim> csv_;
    std::optional<Claim> trace_;
};

}  // namespace lazywarp::detail
