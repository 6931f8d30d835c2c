#pragma once

#include <cstdint>
#include <lazywarp/plot.hpp>
#include <string>
#include <vector>

#include "core/format/run_identity.hpp"
#include "core/format/totals.hpp"

namespace lazywarp::detail {

/// All that a trace says about its run as a whole.
///
/// The HDF5 file has it as attributes of the root (checkpoint_file.hpp explains the notation):
///
///     i64    format_version; complete, which is 0 or 1
///     u64    seed, objects, committed_before
///     f64    reached
///     text   model, parameters, stop_reason, filter, statistics, summary
///     text   digest and digest_before, each as 16 hexadecimal digits
///     texts  plots, if there are any
///
/// An older trace may lack `statistics`.
struct TraceHeader {
    static constexpr std::int64_t format_version = 1;

    // Each journal starts with the members from here to `writers`.

    RunIdentity run;
    /// The names of the model's event types, by their numbers in the trace.
    std::vector<std::string> kinds{};
    /// The options that left something out, or nothing if none did.
    std::string filter{};
    /// What the checkpoint had, if the run was resumed.
    Totals before{};
    bool is_compressed = false;
    /// How many ranks can have objects, and so events in their journals.
    std::uint64_t writers = 1;

    // No journal has the others, so `trace recover` must work them out or do without.

    /// The digest of the whole simulation, with the events before a resume.
    std::uint64_t digest = 0;
    std::string stop_reason{};
    /// The trace has the events before this time.
    Time reached = 0;
    /// The run's summary as a JSON object.
    std::string summary = "{}";
    /// It is false if the trace was recovered from a killed run.
    bool complete = false;
    /// The options that the run's statistics were kept under.
    std::string statistics{};
    std::vector<Plot> plots{};

    /// The attribute `plots`. It has six texts for each plot: its title, table, x and y, the number of its
    /// style, and its logarithmic axes, as "", "x", "y" or "xy".
    std::vector<std::string> plot_texts() const;
    void set_plots(const std::vector<std::string>& texts);

    /// The first frame of a journal: `RunIdentity`, text filter, `Totals` before, u64 is_compressed, u64
    /// writers, and then a text for each kind, up to the end.
    Bytes encode() const;
    static TraceHeader decode(ByteView bytes);
};

}  // namespace lazywarp::detail
