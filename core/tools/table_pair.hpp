#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/format/trace_reader.hpp"

namespace lazywarp::detail {

/// Puts the columns in the order in which rows are compared. Events keep theirs, which begins with their key.
/// Records may have their columns in any order, so those are sorted by name.
TableBlock in_order_for_comparing(TableBlock block);

/// One table of two traces, as `trace diff` sees it. Each row is encoded as a string that sorts as the row
/// does, so the search for a difference need not know of columns.
///
/// A text is encoded as its bytes and a NUL. A number is 8 big-endian bytes, changed so that their order is
/// that of the numbers. The kind of an event is the index of its name among the sorted names of both traces.
class TablePair {
public:
    /// Both traces must have the columns of `shape`, which are in the order for comparing.
    TablePair(const TraceReader& first, const TraceReader& second, const TableBlock& shape);

    /// Calls `visit(row, 1)` for each row of the first trace, and `visit(row, -1)` for each of the second. So
    /// the signs of a row that both have equally often add up to 0.
    template <class Visitor>
    void scan(Visitor visit) const {
        scan_trace(first_, [&](std::string_view row) { visit(row, 1); });
        scan_trace(second_, [&](std::string_view row) { visit(row, -1); });
    }

    /// Shows an encoded row as `column=value` for each cell.
    std::string describe(std::string_view row) const;

private:
    template <class Visitor>
    void scan_trace(const TraceReader& trace, Visitor visit) const {
        const std::vector<std::uint64_t> kind_indices = common_kind_indices(trace);
        Bytes row;
        const auto visit_block = [&](const TableBlock& stored) {
            const TableBlock block = in_order_for_comparing(stored);
            std::vector<ByteReader> cells = block.cell_readers();
            for (std::uint64_t number = 0; number < block.rows; ++number) {
                encode_next_row(cells, kind_indices, row);
                visit(text_of(row));
            }
        };
        // A trace whose events were changed is to be shown as different, and not refused as corrupt.
        trace.scan(shape_.path, visit_block, TraceReader::Digest::ignore);
    }

    /// For each kind of a trace, the index of its name in `kind_names_`.
    std::vector<std::uint64_t> common_kind_indices(const TraceReader& trace) const;
    /// Takes a cell from the reader of each column, and replaces `row` with their encoding.
    void encode_next_row(std::vector<ByteReader>& cells, const std::vector<std::uint64_t>& kind_indices,
                         Bytes& row) const;
    std::string describe_cell(ColumnType type, ByteReader& in) const;

    const TraceReader& first_;
    const TraceReader& second_;
    const TableBlock& shape_;
    /// The names of the kinds in either trace, sorted.
    std::vector<std::string> kind_names_;
};

}  // namespace lazywarp::detail
