#pragma once

#include "core/format/table.hpp"

namespace lazywarp::detail {

std::string csv_heading(const TableBlock& block);
/// `kinds` has the names for a column of kinds.
std::string csv_rows(const TableBlock& block, const std::vector<std::string>& kinds = {});

}  // namespace lazywarp::detail
