#pragma once

#include <nlohmann/json.hpp>

#include "core/format/trace_reader.hpp"

namespace lazywarp::detail {

/// The rows of /series or /histograms for the report, as an object of names, each an object of points, each a
/// list of rows with these columns. It has the first few names and points.
nlohmann::ordered_json rows_by_name(const TraceReader& trace, const std::string& table,
                                    const std::vector<std::string>& columns);

/// For the report, a list of the plots of the model's records.
nlohmann::ordered_json plots_of_records(const TraceReader& trace);

const Column& column_named(const TraceReader& trace, const TableBlock& block, std::string_view name,
                           bool is_text = false);

}  // namespace lazywarp::detail
