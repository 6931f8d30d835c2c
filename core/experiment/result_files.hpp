#pragma once

#include <lazywarp/summary.hpp>
#include <optional>
#include <ostream>
#include <vector>

#include "core/experiment/run_values.hpp"
#include "core/format/file.hpp"
#include "core/format/observations.hpp"
#include "core/format/trace_file.hpp"
#include "core/job/options.hpp"

namespace lazywarp::detail {

/// Whether an experiment's trace is to have the records of each run.
inline bool keeps_records(const Options& options) { return options.trace_records && !options.trace.empty(); }

/// Writes, on rank 0, the file of --csv and the trace of an experiment. They are claimed before any run, so
/// that no work is done for a file that cannot be written. An earlier file with other contents is kept under
/// a second name.
class ResultFiles {
public:
    ResultFiles(const Options& options, std::ostream& notes);

    /// Writes the records of one run to the trace at once, so that they need no memory.
    void add_records(std::uint64_t point, std::uint64_t seed, ByteView records);
    /// Completes the files of an experiment. `values` and `observations` have an entry for each point.
    void write(const Summary& summary, const RunIdentity& run, const std::vector<RunValues>& values,
               const std::vector<const Observations*>& observations);
    /// Writes the CSV file of a single run.
    void write(const Summary& summary, const ResultKinds& kinds) const;

private:
    /// Creates the draft of the trace at the first call.
    TraceFile& trace_file();
    void write_csv(const std::vector<SweepPoint>& points) const;
    void write_trace(const Summary& summary, const RunIdentity& run, const std::vector<RunValues>& values,
                     const std::vector<const Observations*>& observations);

    const Options& options_;
    std::ostream& notes_;
    std::optional<Claim> csv_;
    std::optional<Claim> trace_;
    std::optional<Draft> trace_draft_;
    std::optional<TraceFile> trace_file_;
};

}  // namespace lazywarp::detail
