#pragma once

#include <string>
#include <vector>

#include "core/format/table.hpp"

// Tables as CSV by RFC 4180, except that a line ends in a line feed alone. Text that a spreadsheet would take
// for a formula gets an apostrophe in front.
namespace lazywarp::detail {

/// One line with the names of the columns.
std::string csv_heading(const TableBlock& block);
/// One line for each row. The kinds of events are written as their names, which `kinds` has.
std::string csv_rows(const TableBlock& block, const std::vector<std::string>& kinds = {});

}  // namespace lazywarp::detail
