#include "core/format/table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <lazywarp/error.hpp>

#include "core/input/input_file.hpp"

namespace lazywarp::detail {
namespace {

void check_name(std::string_view name) {
    require_storable_text(name, "the name of a table or a column");
    if (name.empty() || name == "." || name.find('/') != std::string_view::npos) {
        throw Error(fmt::format(
            "'{}' cannot name a table or a column: a name is not empty or '.', and has no '/'", name));
    }
}

Column column_of(const Field& field) {
    check_name(field.name);
    if (!field.fits) {
        throw Error(fmt::format(
            "the integer in the field '{}' is beyond the range of std::int64_t, which a trace stores; "
            "record it as text, or cast it",
            field.name));
    }
    Column column{std::string(field.name), static_cast<ColumnType>(field.value.index())};
    if (const auto* text = std::get_if<std::string_view>(&field.value)) {
        require_storable_text(*text, "a recorded text");
        put_text(column.data, *text);
    } else if (const auto* real = std::get_if<double>(&field.value)) {
        put(column.data, *real);
    } else {
        put(column.data, std::get<std::int64_t>(field.value));
    }
    return column;
}

}  // namespace

void require_storable_text(std::string_view text, const char* what) {
    const std::size_t length = valid_text_length(text);
    if (length == text.size()) return;
    throw Error(fmt::format("{} has {} after '{:.60}', which a trace cannot store", what,
                            text[length] == '\0' ? "a NUL character" : "a byte that is not UTF-8",
                            text.substr(0, length)));
}

void Column::add(const std::string& text) {
    std::string clean = text;
    for (std::size_t at = 0; (at += valid_text_length(std::string_view(clean).substr(at))) < clean.size();)
        clean[at] = '?';
    put_text(data, clean);
}

std::size_t TableBlock::bytes() const {
    std::size_t total = 0;
    for (const Column& column : columns) total += column.data.size();
    return total;
}

void TableBlock::clear_rows() {
    for (Column& column : columns) column.data.clear();
    rows = 0;
}

std::vector<ByteReader> TableBlock::cell_readers() const {
    std::vector<ByteReader> readers;
    readers.reserve(columns.size());
    for (const Column& column : columns) readers.emplace_back(column.data);
    return readers;
}

TableBlock events_table() {
    return {"/events",
            {{"time", ColumnType::float64},
             {"depth", ColumnType::uint32},
             {"sender", ColumnType::uint32},
             {"count", ColumnType::uint64},
             {"target", ColumnType::uint32},
             {"kind", ColumnType::uint16}}};
}

bool TableBlock::has_columns_of(const TableBlock& other) const {
    return std::equal(columns.begin(), columns.end(), other.columns.begin(), other.columns.end(),
                      [](const Column& a, const Column& b) { return a.name == b.name && a.type == b.type; });
}

const Column* TableBlock::find(std::string_view name) const {
    const auto found = std::ranges::find(columns, name, &Column::name);
    return found != columns.end() ? &*found : nullptr;
}

TableBlock TableBlock::arranged_like(const TableBlock& other) const {
    if (columns.size() != other.columns.size()) reject_columns(*this, other);
    TableBlock arranged{path, {}, rows};
    for (const Column& wanted : other.columns) {
        const Column* own = find(wanted.name);
        if (own == nullptr || own->type != wanted.type) reject_columns(*this, other);
        arranged.columns.push_back(*own);
    }
    return arranged;
}

void TableBlock::append(const TableBlock& other) {
    if (!has_columns_of(other)) return append(other.arranged_like(*this));
    for (std::size_t index = 0; index < columns.size(); ++index)
        columns[index].data.append(other.columns[index].data);
    rows += other.rows;
}

Bytes TableBlock::encode() const {
    Bytes out = encode_head();
    for (const Column& column : columns) out.append(column.data);
    return out;
}

Bytes TableBlock::encode_head() const {
    Bytes out;
    put_text(out, path);
    put(out, rows);
    put(out, std::uint64_t{columns.size()});
    for (const Column& column : columns) {
        put_text(out, column.name);
        put(out, column.type);
        put(out, std::uint64_t{column.data.size()});
    }
    return out;
}

TableBlock TableBlock::decode(ByteView bytes) {
    ByteReader in(bytes);
    TableBlock block{std::string(in.get_text()), {}, in.get<std::uint64_t>()};
    std::vector<std::uint64_t> sizes;
    for (auto left = in.get<std::uint64_t>(); left > 0; --left) {
        block.columns.push_back({std::string(in.get_text()), in.get<ColumnType>()});
        sizes.push_back(in.get<std::uint64_t>());
    }
    for (std::size_t index = 0; index < sizes.size(); ++index) {
        Column& column = block.columns[index];
        column.data.append(in.take(sizes[index]));
        if (column.type > ColumnType::key) throw Error("a block of rows is corrupt");
        std::size_t rows = column.type == ColumnType::text ? 0 : sizes[index] / width_of(column.type);
        for (ByteReader texts(column.data); column.type == ColumnType::text && !texts.empty();
             texts.get_sized())
            ++rows;
        if (rows != block.rows) throw Error("a block of rows is corrupt");
    }
    if (sizes.empty()) throw Error("a block of rows is corrupt");
    return block;
}

Bytes encode_record(std::string_view table, std::span<const Field> fields) {
    check_name(table);
    TableBlock block{"/records/" + std::string(table), {}, 1};
    block.columns.reserve(fields.size());
    for (const Field& field : fields) {
        if (block.find(field.name) != nullptr)
            throw Error(fmt::format("a record has two fields named '{}'", field.name));
        block.columns.push_back(column_of(field));
    }
    if (fields.empty()) throw Error(fmt::format("a record for '{}' has no fields", table));
    return block.encode();
}

void reject_columns(const TableBlock& block, const TableBlock& earlier) {
    const auto describe = [](const TableBlock& table) {
        std::vector<std::string> columns;
        for (const Column& column : table.columns) {
            const char* type = column.type == ColumnType::text      ? "text"
                               : column.type == ColumnType::float64 ? "real"
                                                                    : "integer";
            if (column.type != ColumnType::key) columns.push_back(fmt::format("{} ({})", column.name, type));
        }
        return fmt::format("{}", fmt::join(columns, ", "));
    };
    throw Error(fmt::format("a row of {} has {}, but another has {}", block.path, describe(block),
                            describe(earlier)));
}

}  // namespace lazywarp::detail
