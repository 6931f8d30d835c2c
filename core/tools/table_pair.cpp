#include "core/tools/table_pair.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <set>

#include "core/format/trace_layout.hpp"

namespace lazywarp::detail {
namespace {

constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63;

/// Takes the next cell of a column of numbers, and maps it to an unsigned number of the same order.
std::uint64_t take_sortable_word(ByteReader& in, ColumnType type,
                                 const std::vector<std::uint64_t>& kind_indices) {
    if (type == ColumnType::uint16) return kind_indices[in.get<std::uint16_t>()];
    if (type == ColumnType::uint32) return in.get<std::uint32_t>();
    const auto bits = in.get<std::uint64_t>();
    if (type == ColumnType::int64) return bits ^ sign_bit;
    if (type == ColumnType::float64) {
        // The bits of a double grow with its magnitude, so those of a negative one are inverted.
        const bool is_negative = (bits & sign_bit) != 0;
        return is_negative ? ~bits : bits | sign_bit;
    }
    return bits;
}

double double_from_sortable(std::uint64_t word) {
    const bool is_negative = (word & sign_bit) == 0;
    return std::bit_cast<double>(is_negative ? ~word : word ^ sign_bit);
}

}  // namespace

TableBlock in_order_for_comparing(TableBlock block) {
    if (block.path != events_path) std::ranges::sort(block.columns, {}, &Column::name);
    return block;
}

TablePair::TablePair(const TraceReader& first, const TraceReader& second, const TableBlock& shape)
    : first_(first), second_(second), shape_(shape) {
    std::set<std::string> names(first.header().kinds.begin(), first.header().kinds.end());
    names.insert(second.header().kinds.begin(), second.header().kinds.end());
    kind_names_.assign(names.begin(), names.end());
}

std::vector<std::uint64_t> TablePair::common_kind_indices(const TraceReader& trace) const {
    std::vector<std::uint64_t> indices;
    for (const std::string& name : trace.header().kinds) {
        const auto found = std::ranges::lower_bound(kind_names_, name);
        indices.push_back(static_cast<std::uint64_t>(found - kind_names_.begin()));
    }
    return indices;
}

void TablePair::encode_next_row(std::vector<ByteReader>& cells,
                                const std::vector<std::uint64_t>& kind_indices, Bytes& row) const {
    row.clear();
    for (std::size_t index = 0; index < cells.size(); ++index) {
        const ColumnType type = shape_.columns[index].type;
        if (type == ColumnType::text) {
            row.append(cells[index].get_sized());
            row.push_back(std::byte{0});
        } else {
            const std::uint64_t word = take_sortable_word(cells[index], type, kind_indices);
            put(row, __builtin_bswap64(word));
        }
    }
}

std::string TablePair::describe(std::string_view row) const {
    std::vector<std::string> cells;
    ByteReader in(std::as_bytes(std::span(row)));
    for (const Column& column : shape_.columns)
        cells.push_back(column.name + '=' + describe_cell(column.type, in));
    return fmt::format("{}", fmt::join(cells, " "));
}

std::string TablePair::describe_cell(ColumnType type, ByteReader& in) const {
    if (type == ColumnType::text) {
        const std::size_t length = text_of(in.rest()).find('\0');
        const std::string_view with_nul = text_of(in.take(length + 1));
        return fmt::format("{:?}", with_nul.substr(0, length));
    }
    const std::uint64_t word = __builtin_bswap64(in.get<std::uint64_t>());
    if (type == ColumnType::float64) return fmt::to_string(double_from_sortable(word));
    if (type == ColumnType::int64) return fmt::to_string(static_cast<std::int64_t>(word ^ sign_bit));
    if (type == ColumnType::uint16) return kind_names_[word];
    return fmt::to_string(word);
}

}  // namespace lazywarp::detail
