#pragma once

#include <cstdint>
#include <lazywarp/table.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace lazywarp::detail {

/// What stands above the first row of a table: titles, lines of counts, and the header.
struct TableHead {
    /// How many rows of a `RowSplitter` belong to the head.
    std::size_t rows = 0;
    /// The number of the table's columns.
    std::size_t columns = 0;
    /// The names of the columns. Empty if there is no header.
    std::vector<std::string> header;
    /// The numbers on the lines of counts, such as those of a graph's vertices and edges.
    std::vector<std::uint64_t> counts;
};

/// Tells the head from the rows by how it differs from them. Where a line may be either, that is a
/// `UsageError`.
TableHead find_head(const InputFile& file, const TableOptions& options);

/// Whether two words are the same, but for the case of their ASCII letters.
bool is_same_word(std::string_view a, std::string_view b);

}  // namespace lazywarp::detail
