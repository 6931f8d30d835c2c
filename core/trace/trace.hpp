#pragma once

#include <ostream>

#include "comm/transport.hpp"
#include "core/engine/fault.hpp"
#include "core/engine/options.hpp"
#include "core/model/blueprint.hpp"
#include "core/trace/journal.hpp"

namespace lazywarp::detail {

/// The folder in which a trace is made.
struct TraceParts {
    explicit TraceParts(const std::filesystem::path& trace) : folder(trace.string() + ".parts") {}

    std::filesystem::path journal(std::uint64_t rank) const {
        return folder / ("rank-" + std::to_string(rank));
    }
    std::filesystem::path draft() const { return folder / "trace.h5"; }
    /// Exists once the draft is whole. If the draft is gone too, it has become the trace.
    std::filesystem::path marker() const { return folder / "complete"; }

    std::filesystem::path folder;
};

/// A trace in the making. Each rank keeps a journal among the `TraceParts`. At the end the ranks stream their
/// journals to rank 0, so they need no common file system, and its HDF5 file then replaces the path in one
/// step.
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
    void prepare(std::ostream& warnings) const;
    std::vector<std::uint16_t> number_kinds(const Blueprint& blueprint);
    void agree(const std::optional<Fault>& fault, bool is_usage);
    void remove_parts() const;

    comm::Transport& transport_;
    std::filesystem::path path_;
    TraceParts parts_;
    TraceHeader header_;
    std::optional<Journal> journal_;
    bool keeps_parts_ = false;
};

}  // namespace lazywarp::detail
