#include "core/format/csv.hpp"

#include <fmt/format.h>

namespace lazywarp::detail {
namespace {

/// RFC 4180, and an apostrophe before what a spreadsheet would take for a formula.
void append_csv_text(std::string& out, std::string_view text) {
    const bool looks_like_formula = text.find_first_of("=+-@\t\r") == 0;
    if (!looks_like_formula && text.find_first_of(",\"\r\n") == std::string_view::npos && !text.empty()) {
        out += text;
        return;
    }
    out += looks_like_formula ? "\"'" : "\"";
    for (const char c : text) out.append(c == '"' ? 2 : 1, c);
    out += '"';
}

void append_csv_cell(std::string& out, ColumnType type, ByteReader& in,
                     const std::vector<std::string>& kinds) {
    const auto number = [&](auto value) { fmt::format_to(std::back_inserter(out), "{}", value); };
    switch (type) {
    case ColumnType::text:
        return append_csv_text(out, in.get_text());
    case ColumnType::uint16:
        return append_csv_text(out, kinds[in.get<std::uint16_t>()]);
    case ColumnType::uint32:
        return number(in.get<std::uint32_t>());
    case ColumnType::int64:
        return number(in.get<std::int64_t>());
    case ColumnType::float64:
        return number(in.get<double>());
    default:
        return number(in.get<std::uint64_t>());
    }
}

}  // namespace

std::string csv_heading(const TableBlock& block) {
    std::string text;
    for (const Column& column : block.columns) {
        append_csv_text(text, column.name);
        text += &column == &block.columns.back() ? '\n' : ',';
    }
    return text;
}

std::string csv_rows(const TableBlock& block, const std::vector<std::string>& kinds) {
    std::string text;
    std::vector<ByteReader> cells = block.cell_readers();
    for (std::uint64_t left = block.rows; left > 0; --left) {
        for (std::size_t index = 0; index < cells.size(); ++index) {
            append_csv_cell(text, block.columns[index].type, cells[index], kinds);
            text += index + 1 == cells.size() ? '\n' : ',';
        }
    }
    return text;
}

}  // namespace lazywarp::detail
