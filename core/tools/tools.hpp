#pragma once

#include <filesystem>
#include <optional>
#include <ostream>
#include <string>

#include "core/format/trace_reader.hpp"

// The commands of `lazywarp trace`. They read a trace a block at a time, so it may be larger than the memory.
namespace lazywarp::detail {

/// Describes the trace's attributes, tables, kinds, busiest objects and results, for people or as JSON. It
/// reads all rows, and so checks them against the digest and the checksums.
std::string summarise_trace(const TraceReader& trace, bool as_json);
/// Returns that JSON, with the numbers that a report plots too.
std::string facts_for_report(const TraceReader& trace);

/// Describes the first difference in committed events, records or replications, if there is one.
std::optional<std::string> first_difference(const TraceReader& a, const TraceReader& b);

/// `table` may be a path, or the name of a table without its leading / or /records/. The caller must check
/// the stream for a failure to write.
void export_csv(const TraceReader& trace, const std::string& table, std::ostream& out);

/// Makes the trace from the parts that a killed run has left. Unless `checkpoint` is empty, the trace ends at
/// the cut of that file. It tells `out` what it has done.
void recover_trace(const std::filesystem::path& path, const std::string& checkpoint, std::ostream& out);

/// Writes one page with plots. It runs Python with matplotlib to draw them.
void write_report(const TraceReader& trace, const std::filesystem::path& html);

}  // namespace lazywarp::detail
