#pragma once

#include <lazywarp/table.hpp>

#include "core/input/row_splitter.hpp"

namespace lazywarp::detail {

/// What stands above the first row of a table.
struct TableHead {
    /// Titles, counts and the header.
    std::size_t rows = 0;
    std::size_t columns = 0;
    std::vector<std::string> header;
    std::vector<std::uint64_t> counts;
};

/// Tells the head from the rows by how it differs from them. Where it may be either, that is a `UsageError`.
TableHead find_head(const InputFile& file, const TableOptions& options);

std::string lower_case(std::string_view text);
/// In any letter case.
bool is_same_word(std::string_view a, std::string_view b);

}  // namespace lazywarp::detail
