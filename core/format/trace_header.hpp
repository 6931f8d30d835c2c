#pragma once

#include <vector>

#include "core/format/run_identity.hpp"
#include "core/format/totals.hpp"

namespace lazywarp::detail {

/// The attributes of a trace.
struct TraceHeader {
    static constexpr std::int64_t format_version = 1;

    // Known before the run; each journal starts with these.
    RunIdentity run;
    /// The model's event types, by their numbers in the trace.
    std::vector<std::string> kinds{};
    /// The options that left something out; empty if none did.
    std::string filter{};
    /// What the checkpoint had, if the run was resumed.
    Totals before{};
    bool is_compressed = false;
    /// The ranks that host objects.
    std::uint64_t writers = 1;

    /// Over the whole simulation.
    std::uint64_t digest = 0;
    std::string stop_reason{};
    /// The trace has the events before this time.
    Time reached = 0;
    std::string summary = "{}";  // JSON
    bool complete = false;
    /// The options that its statistics were kept under.
    std::string statistics{};

    Bytes encode() const;
    static TraceHeader decode(ByteView bytes);
};

}  // namespace lazywarp::detail
