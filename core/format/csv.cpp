#include "core/format/csv.hpp"

#include <fmt/format.h>

#include <iterator>

namespace lazywarp::detail {
namespace {

void append_csv_text(std::string& out, std::string_view text) {
    const bool looks_like_formula = text.find_first_of("=+-@\t\r") == 0;
    const bool has_separator_or_quote = text.find_first_of(",\"\r\n") != std::string_view::npos;
    const bool needs_quotes = looks_like_formula || has_separator_or_quote || text.empty();
    if (!needs_quotes) {
        out += text;
        return;
    }
    out += '"';
    if (looks_like_formula) out += '\'';
    for (const char character : text) {
        if (character == '"') out += '"';
        out += character;
    }
    out += '"';
}

/// Takes the next cell of a column from `in`.
void append_csv_cell(std::string& out, ColumnType type, ByteReader& in,
                     const std::vector<std::string>& kinds) {
    const auto append_number = [&](auto value) { fmt::format_to(std::back_inserter(out), "{}", value); };
    switch (type) {
    case ColumnType::text:
        append_csv_text(out, in.get_text());
        break;
    case ColumnType::uint16:  // Only the kinds of events have this type.
        append_csv_text(out, kinds[in.get<std::uint16_t>()]);
        break;
    case ColumnType::uint32:
        append_number(in.get<std::uint32_t>());
        break;
    case ColumnType::int64:
        append_number(in.get<std::int64_t>());
        break;
    case ColumnType::float64:
        append_number(in.get<double>());
        break;
    default:
        append_number(in.get<std::uint64_t>());
    }
}

}  // namespace

std::string csv_heading(const TableBlock& block) {
    std::string text;
    for (const Column& column : block.columns) {
        append_csv_text(text, column.name);
        const bool is_last = &column == &block.columns.back();
        text += is_last ? '\n' : ',';
    }
    return text;
}

std::string csv_rows(const TableBlock& block, const std::vector<std::string>& kinds) {
    std::string text;
    std::vector<ByteReader> cells = block.cell_readers();
    for (std::uint64_t row = 0; row < block.rows; ++row) {
        for (std::size_t index = 0; index < cells.size(); ++index) {
            append_csv_cell(text, block.columns[index].type, cells[index], kinds);
            const bool is_last = index + 1 == cells.size();
            text += is_last ? '\n' : ',';
        }
    }
    return text;
}

}  // namespace lazywarp::detail
