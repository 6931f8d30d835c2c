#pragma once

#include <lazywarp/summary.hpp>

#include "core/experiment/run_values.hpp"
#include "core/format/file.hpp"
#include "core/format/observations.hpp"
#include "core/format/trace_header.hpp"
#include "core/run/options.hpp"

namespace lazywarp::detail {

/// The points of a sweep, or the one that stands for an experiment without one.
std::vector<SweepPoint> points_of(const Summary& summary);
std::string text_of_value(const SweepPoint::Value& value);

/// On rank 0: the file of --csv, and the trace of an experiment. They are claimed before any run.
class ResultFiles {
public:
    ResultFiles(const Options& options, std::ostream& notes);

    /// For an experiment. `values` and `seen` have an entry for each point.
    void write(const Summary& summary, const RunIdentity& run, const std::vector<RunValues>& values,
               const std::vector<const Observations*>& seen) const;
    /// For a single run.
    void write(const Summary& summary, const ResultKinds& kinds) const;

private:
    void write_csv(const std::vector<SweepPoint>& points) const;
    void write_trace(const Summary& summary, const RunIdentity& run, const std::vector<RunValues>& values,
                     const std::vector<const Observations*>& seen) const;

    const Options& options_;
    std::ostream& notes_;
    std::optional<Claim> csv_;
    std::optional<Claim> trace_;
};

}  // namespace lazywarp::detail
