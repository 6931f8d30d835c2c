#pragma once

#include <lazywarp/plot.hpp>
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
    std::vector<Plot> plots{};

    /// Six for each plot: its title, table, x, y, the number of its style, and the logarithmic axes.
    std::vector<std::string> plot_texts() const;
    void set_plots(const std::vector<std::string>& texts);

    Bytes encode() const;
    static TraceHeader decode(ByteView bytes);
};

}  // namespace lazywarp::detail
