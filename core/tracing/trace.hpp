#pragma once

#include <ostream>

#include "comm/transport.hpp"
#include "core/format/journal.hpp"
#include "core/format/trace_file.hpp"
#include "core/format/trace_parts.hpp"
#include "core/job/options.hpp"
#include "core/kernel/fault.hpp"
#include "core/model/blueprint.hpp"

namespace lazywarp::detail {

/// A trace in the making. Each rank keeps a journal among the `TraceParts`. At the end they make one HDF5
/// file of those, which replaces the path in one step. Where all ranks see that file, each writes its own
/// events and records of numbers. All else is streamed to rank 0, so they need no common file system.
class Trace {
public:
    /// Collective. A path that cannot be written is a `UsageError`.
    Trace(comm::Transport& transport, const Options& options, const Blueprint& blueprint, TraceHeader header,
          std::ostream& warnings);
    Trace(const Trace&) = delete;
    Trace& operator=(const Trace&) = delete;
    ~Trace();

    Journal& journal() { return *journal_; }
    TraceHeader& header() { return header_; }

    /// Collective: throws if any rank's journal could not be written.
    void check_journals();
    /// Leaves the parts for `trace recover`, should the run not complete the trace.
    void keep_parts(bool keep) { keeps_parts_ = keep; }
    /// Collective.
    void complete();

private:
    void prepare() const;
    std::optional<Fault> assemble(std::optional<TraceFile>& file);
    bool supersedes_earlier() const;
    std::vector<std::uint16_t> number_kinds(const Blueprint& blueprint);
    void agree(const std::optional<Fault>& fault, bool is_usage);
    void remove_parts();

    comm::Transport& transport_;
    std::filesystem::path path_;
    std::ostream& warnings_;
    std::optional<Claim> claim_;  // on rank 0
    TraceParts parts_;
    TraceHeader header_;
    TraceFilter filter_;
    std::optional<Journal> journal_;
    bool keeps_parts_ = false;
};

}  // namespace lazywarp::detail
