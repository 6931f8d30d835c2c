#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <ostream>

#include "comm/transport.hpp"
#include "core/format/journal.hpp"
#include "core/format/trace_parts.hpp"
#include "core/job/options.hpp"
#include "core/kernel/fault.hpp"
#include "core/model/blueprint.hpp"

namespace lazywarp::detail {

/// The trace of a run, from its start until the file is in place.
///
/// During the run, each rank writes a `Journal` among the `TraceParts`. At the end the ranks assemble one
/// HDF5 file from those, which replaces the path in one step.
class Trace {
public:
    /// Collective. A path that cannot be written is a `UsageError`. `header` needs only its `run` and
    /// `before`.
    Trace(comm::Transport& transport, const Options& options, const Blueprint& blueprint, TraceHeader header,
          std::ostream& warnings);
    Trace(const Trace&) = delete;
    Trace& operator=(const Trace&) = delete;
    ~Trace();

    Journal& journal() { return *journal_; }
    /// The run fills in how it has ended before it calls `complete`.
    TraceHeader& header() { return header_; }

    /// Collective: throws if any rank's journal could not be written.
    void check_journals();
    /// Sets whether the destructor leaves the parts for `trace recover`, should the run not complete the
    /// trace.
    void keep_parts(bool keep) { keeps_parts_ = keep; }
    /// Collective: makes the HDF5 file, and moves it to the path. If that fails, the parts are kept.
    void complete();

private:
    /// Collective: runs a step of the set-up, and throws a `UsageError` on all ranks if it throws on any.
    void prepare_on_all_ranks(const std::function<void()>& work);
    /// Throws if a resumed run would replace the trace of the run that it goes on from.
    void refuse_to_replace_earlier_part() const;
    /// Renames the parts that a killed run has left, so that they can still be recovered. One rank on each
    /// host calls this.
    void move_old_parts_aside() const;
    void open_journal(const Blueprint& blueprint);
    std::filesystem::path own_journal_path() const;

    /// Collective: if any rank has a fault, all throw an `Error` that says where the parts are.
    void agree_on_written(std::optional<Fault> fault);
    /// Collective: makes the whole HDF5 file among the parts, or else leaves none. Returns this rank's fault.
    std::optional<Fault> write_draft();
    /// On rank 0: moves that file to the path.
    void publish_draft() const;
    /// Whether the file at the path holds nothing that this trace lacks, so that it need not be kept.
    bool supersedes_earlier() const;
    void remove_parts();

    comm::Transport& transport_;
    std::filesystem::path path_;
    std::ostream& warnings_;
    /// Only rank 0 has it.
    std::optional<Claim> claim_;
    TraceParts parts_;
    TraceHeader header_;
    TraceFilter filter_;
    std::optional<Journal> journal_;
    bool keeps_parts_ = false;
};

}  // namespace lazywarp::detail
