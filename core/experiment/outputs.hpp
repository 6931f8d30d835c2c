#pragma once

#include <lazywarp/summary.hpp>

#include "core/experiment/run_values.hpp"
#include "core/format/file.hpp"
#include "core/format/observations.hpp"
#include "core/format/trace_file.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// The points of a sweep, or the one that stands for an experiment without one.
std::vector<SweepPoint> points_of(const Summary& summary);
std::string text_of_value(const SweepPoint::Value& value);

inline bool keeps_records(const Options& options) { return options.trace_records && !options.trace.empty(); }

/// On rank 0: the file of --csv, and the trace of an experiment. They are claimed before any run.
class ResultFiles {
public:
    ResultFiles(const Options& options, std::ostream& notes);

    /// Writes those of one run to the trace, so that they need no memory.
    void add_records(std::uint64_t point, std::uint64_t seed, ByteView records);
    /// For an experiment. `values` and `seen` have an entry for each point.
    void write(const Summary& summary, const RunIdentity& run, const std::vector<RunValues>& values,
               const std::vector<const Observations*>& seen);
    /// For a single run.
    void write(const Summary& summary, const ResultKinds& kinds) const;

private:
    TraceFile& trace_file();
    void write_csv(const std::vector<SweepPoint>& points) const;
    void write_trace(const Summary& summary, const RunIdentity& run, const std::vector<RunValues>& values,
                     const std::vector<const Observations*>& seen);

    const Options& options_;
    std::ostream& notes_;
    std::optional<Claim> csv_;
    std::optional<Claim> trace_;
    std::optional<Draft> trace_draft_;
    std::optional<TraceFile> trace_file_;
};

}  // namespace lazywarp::detail
