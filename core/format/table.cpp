#include "core/format/table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <variant>

#include "core/input/input_file.hpp"

namespace lazywarp::detail {
namespace {

/// Tables and columns become groups and datasets, so their names must suit HDF5.
void check_name(std::string_view name) {
    require_storable_text(name, "the name of a table or a column");
    if (name.empty() || name == "." || name.find('/') != std::string_view::npos) {
        throw Error(fmt::format(
            "'{}' cannot name a table or a column: a name is not empty or '.', and has no '/'", name));
    }
}

/// A column with the field as its one cell.
Column column_of(const Field& field) {
    check_name(field.name);
    if (!field.fits) {
        throw Error(fmt::format(
            "the integer in the field '{}' is beyond the range of std::int64_t, which a trace stores; "
            "record it as text, or cast it",
            field.name));
    }
    // The alternatives of a field's value are in the order of the first three column types.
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

[[noreturn]] void reject_block() { throw Error("a block of rows is corrupt"); }

std::size_t count_cells(const Column& column) {
    if (column.type != ColumnType::text) return column.data.size() / width_of(column.type);
    std::size_t count = 0;
    ByteReader texts(column.data);
    while (!texts.empty()) {
        texts.get_text();
        ++count;
    }
    return count;
}

/// The word that a model's author knows the type by.
const char* word_for_type(ColumnType type) {
    if (type == ColumnType::text) return "text";
    if (type == ColumnType::float64) return "real";
    return "integer";
}

std::string describe_columns(const TableBlock& table) {
    std::vector<std::string> columns;
    for (const Column& column : table.columns) {
        if (column.type == ColumnType::key) continue;
        columns.push_back(fmt::format("{} ({})", column.name, word_for_type(column.type)));
    }
    return fmt::format("{}", fmt::join(columns, ", "));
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
    std::size_t valid = valid_text_length(clean);
    while (valid < clean.size()) {
        clean[valid] = '?';
        valid += valid_text_length(std::string_view(clean).substr(valid));
    }
    put_text(data, clean);
}

std::size_t TableBlock::bytes() const {
    std::size_t total = 0;
    for (const Column& column : columns) total += column.data.size();
    return total;
}

void TableBlock::add_constant_column(const std::string& name, std::uint64_t value) {
    Column column{name, ColumnType::uint64};
    for (std::uint64_t row = 0; row < rows; ++row) column.add(value);
    columns.push_back(std::move(column));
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
    if (!has_columns_of(other)) {
        append(other.arranged_like(*this));
        return;
    }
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
    TableBlock block;
    block.path = in.get_text();
    block.rows = in.get<std::uint64_t>();
    const auto column_count = in.get<std::uint64_t>();
    if (column_count == 0) reject_block();

    std::vector<std::uint64_t> sizes;
    for (std::uint64_t index = 0; index < column_count; ++index) {
        const std::string_view name = in.get_text();
        const auto type = in.get<ColumnType>();
        block.columns.push_back({std::string(name), type});
        sizes.push_back(in.get<std::uint64_t>());
    }
    for (std::size_t index = 0; index < column_count; ++index) {
        Column& column = block.columns[index];
        column.data.append(in.take(sizes[index]));
        if (column.type > ColumnType::key || count_cells(column) != block.rows) reject_block();
    }
    return block;
}

Bytes encode_record(std::string_view table, std::span<const Field> fields) {
    check_name(table);
    TableBlock block{.path = std::string(record_path_prefix) + std::string(table), .columns = {}, .rows = 1};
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
    throw Error(fmt::format("a row of {} has {}, but another has {}", block.path, describe_columns(block),
                            describe_columns(earlier)));
}

}  // namespace lazywarp::detail
