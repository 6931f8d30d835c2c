#pragma once

#include "comm/transport.hpp"
#include "core/model/blueprint.hpp"
#include "core/trace/journal.hpp"

namespace lazywarp::detail {

struct TraceHeader;

/// A trace in the making. Each rank keeps a journal in the folder PATH.parts. At the end the ranks stream
/// their journals to rank 0, so they need no common file system, and its HDF5 file then replaces PATH in one
/// step.
class Trace {
public:
    /// Collective. A path that cannot be written is a `UsageError`.
    Trace(comm::Transport& transport, const std::filesystem::path& path, const Blueprint& blueprint);
    Trace(const Trace&) = delete;
    Trace& operator=(const Trace&) = delete;
    ~Trace();

    Journal& journal() { return *journal_; }
    /// The names of the model's event types, by their numbers in the trace.
    const std::vector<std::string>& kinds() const { return kinds_; }

    /// Collective.
    void complete(const TraceHeader& header);

private:
    std::filesystem::path journal_path() const;
    void open(const Blueprint& blueprint);
    void gather(const TraceHeader& header);
    void stream_to_root();
    void remove_parts() const;

    comm::Transport& transport_;
    std::filesystem::path path_;
    std::filesystem::path parts_;
    std::vector<std::string> kinds_;
    std::optional<Journal> journal_;
    std::optional<std::string> fault_;
};

}  // namespace lazywarp::detail
