#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <lazywarp/detail/event.hpp>
#include <lazywarp/field.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lazywarp::detail {

/// The type of a column's cells. The values are stored in journals, so they never change.
enum class ColumnType : std::uint8_t {
    int64 = 0,
    float64 = 1,
    text = 2,
    uint16 = 3,
    uint32 = 4,
    uint64 = 5,
    /// The key of the event that made a record. Only journals have such a column, for `trace recover`.
    key = 6
};

/// The bytes in a cell, or 0 for text, whose cells vary.
inline std::size_t width_of(ColumnType type) {
    static constexpr std::array<std::size_t, 7> widths{8, 8, 0, 2, 4, 8, sizeof(Key)};
    return widths.at(static_cast<std::size_t>(type));
}

/// Takes the next cell of a column as it is stored, so a text comes with its length.
inline ByteView take_cell(ByteReader& in, ColumnType type) {
    if (type != ColumnType::text) return in.take(width_of(type));
    ByteReader ahead = in;
    const std::size_t length = ahead.get_sized().size();
    return in.take(sizeof(std::uint64_t) + length);
}

/// One column of a `TableBlock`.
struct Column {
    std::string name;
    ColumnType type;
    /// The cells end to end. A text has its length before it, as a u64.
    Bytes data{};

    /// Appends a cell. `T` must be the column's own type.
    template <class T>
    void add(const T& number) {
        put(data, number);
    }
    /// Bytes that a trace cannot store become question marks.
    void add(const std::string& text);

    /// The cell in a row, of a column that is not text. `T` must be the column's own type.
    template <class T>
    T at(std::size_t row) const {
        T value;
        std::memcpy(&value, data.data() + row * sizeof value, sizeof value);
        return value;
    }
    /// The cell in a row, of a column of doubles or of 64-bit integers. Those are taken as signed.
    double as_double(std::size_t row) const {
        if (type == ColumnType::float64) return at<double>(row);
        return static_cast<double>(at<std::int64_t>(row));
    }
};

/// Some rows of a trace's table, kept by column. Rows travel in this form from the event that records them,
/// through journals and between ranks, to the HDF5 file, and from there to the tools.
///
/// A block whose columns have no data is called a *shape*. It describes a whole table, and `rows` may then be
/// the length of that.
///
/// The encoding, in the notation of checkpoint_file.hpp:
///
///     text   the path
///     u64    the number of rows
///     u64    the number of columns; for each, a text name, a byte for its type, and the u64 size of its data
///     the data of each column in turn
struct TableBlock {
    /// The table's path in a trace, such as /events or /records/fish.
    std::string path;
    std::vector<Column> columns;
    std::uint64_t rows = 0;

    /// The size of the data of all columns.
    std::size_t bytes() const;
    /// The cells must have the types of the columns.
    template <class... Cells>
    void add_row(const Cells&... cells) {
        Column* column = columns.data();
        const auto add_cell = [&](const auto& cell) {
            column->add(cell);
            ++column;
        };
        (add_cell(cells), ...);
        ++rows;
    }
    /// Adds a column that has the same value in each row.
    void add_constant_column(const std::string& name, std::uint64_t value);
    void clear_rows();
    /// The columns that the HDF5 file gets, which are all but a last one of keys.
    std::span<Column> stored_columns() {
        const bool has_keys = columns.back().type == ColumnType::key;
        return std::span(columns).first(has_keys ? columns.size() - 1 : columns.size());
    }
    /// A reader at the first cell of each column, for going through the block row by row.
    std::vector<ByteReader> cell_readers() const;
    /// Returns null if there is no such column.
    const Column* find(std::string_view name) const;
    /// Whether both have columns of the same names and types, in the same order.
    bool has_columns_of(const TableBlock& other) const;
    /// A copy with its columns in the order of those of `other`. Throws unless it has the same ones.
    TableBlock arranged_like(const TableBlock& other) const;

    /// Appends the rows of `other`. Throws unless those have the same columns, in any order.
    void append(const TableBlock& other);

    Bytes encode() const;
    /// The encoding up to the data of the columns.
    Bytes encode_head() const;
    /// Throws if the bytes are damaged.
    static TableBlock decode(ByteView bytes);
};

/// Throws unless the text is UTF-8 without a NUL, since readers could not open a column that had any other.
/// The message calls the text `what`.
void require_storable_text(std::string_view text, const char* what);

/// The path of each of a model's tables is this and then its name.
inline constexpr std::string_view record_path_prefix = "/records/";

/// Encodes one record of a model as a block with one row. Throws if a name or a value cannot be stored.
Bytes encode_record(std::string_view table, std::span<const Field> fields);

/// Throws an `Error` that shows how the columns of two blocks of one table differ.
[[noreturn]] void reject_columns(const TableBlock& block, const TableBlock& earlier);

}  // namespace lazywarp::detail
