#pragma once

#include <ostream>

#include "core/format/trace_reader.hpp"

// What `lazywarp trace` does. Each works in bounded memory.
namespace lazywarp::detail {

/// The trace's attributes, tables, kinds, busiest objects and ranks, for people or as JSON.
std::string summarise_trace(const TraceReader& trace, bool as_json);
/// That JSON, with series to plot too.
std::string facts_for_report(const TraceReader& trace);

/// The first difference in committed events or records, if there is one.
std::optional<std::string> first_difference(const TraceReader& a, const TraceReader& b);

void export_csv(const TraceReader& trace, const std::string& table, std::ostream& out);

/// Makes the trace from the parts that a killed run has left. With a `checkpoint`, it ends at that one's cut.
void recover_trace(const std::filesystem::path& path, const std::string& checkpoint, std::ostream& out);

void write_report(const TraceReader& trace, const std::filesystem::path& html);

}  // namespace lazywarp::detail
