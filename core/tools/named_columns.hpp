#pragma once

#include <string_view>

#include "core/format/trace_reader.hpp"

// Columns that a table of lazywarp's own must have. A trace that lacks one is rejected as corrupt.
namespace lazywarp::detail {

const Column& number_column(const TraceReader& trace, const TableBlock& block, std::string_view name);
/// Returns a reader whose `get_text` gives the cells in turn.
ByteReader text_column(const TraceReader& trace, const TableBlock& block, std::string_view name);

}  // namespace lazywarp::detail
