#pragma once

#include <lazywarp/detail/event.hpp>
#include <lazywarp/field.hpp>
#include <string>
#include <vector>

namespace lazywarp::detail {

/// The values are stored in journals, so they never change.
enum class ColumnType : std::uint8_t {
    int64 = 0,
    float64 = 1,
    text = 2,
    uint16 = 3,
    uint32 = 4,
    uint64 = 5,
    /// Only in journals: the key of the event that made a record, for recovery.
    key = 6
};

/// 0 for text.
inline std::size_t width_of(ColumnType type) {
    return std::array<std::size_t, 7>{8, 8, 0, 2, 4, 8, sizeof(Key)}.at(static_cast<std::size_t>(type));
}

/// The next cell of a column, as it is stored.
inline ByteView take_cell(ByteReader& in, ColumnType type) {
    return in.take(type == ColumnType::text ? sizeof(std::uint64_t) + ByteReader(in).get_sized().size()
                                            : width_of(type));
}

struct Column {
    std::string name;
    ColumnType type;
    /// Numbers end to end; texts as `put_text` writes them.
    Bytes data{};

    template <class T>
    void add(const T& number) {
        put(data, number);
    }
    /// Bytes that a trace cannot store become question marks.
    void add(const std::string& text);

    template <class T>
    T at(std::size_t row) const {
        T value;
        std::memcpy(&value, data.data() + row * sizeof value, sizeof value);
        return value;
    }
};

/// Some rows of a trace's table, by column.
struct TableBlock {
    std::string path;
    std::vector<Column> columns;
    std::uint64_t rows = 0;

    std::size_t bytes() const;
    /// The cells must have the types of the columns.
    template <class... Cells>
    void add_row(const Cells&... cells) {
        Column* column = columns.data();
        (column++->add(cells), ...);
        ++rows;
    }
    void clear_rows();
    /// Without a last column of keys, which only journals have.
    std::span<Column> stored_columns() {
        return std::span(columns).first(columns.size() - (columns.back().type == ColumnType::key ? 1 : 0));
    }
    std::vector<ByteReader> cell_readers() const;
    /// Null if it has no such column.
    const Column* find(std::string_view name) const;
    /// In the same order.
    bool has_columns_of(const TableBlock& other) const;
    /// A copy with its columns in the order of those of `other`. Throws unless it has the same ones.
    TableBlock arranged_like(const TableBlock& other) const;

    /// Throws unless the other rows have the same columns, in any order.
    void append(const TableBlock& other);

    Bytes encode() const;
    /// The encoding is this, followed by the data of each column.
    Bytes encode_head() const;
    static TableBlock decode(ByteView bytes);
};

/// Throws unless the text is UTF-8 without a NUL. Readers could not open a column that had any other.
void require_storable_text(std::string_view text, const char* what);

/// The columns of /events, without rows.
TableBlock events_table();

/// A row of /events, without its kind.
inline EventId event_in(const TableBlock& events, std::size_t row) {
    const Column* columns = events.columns.data();
    return {{columns[0].at<Time>(row), columns[1].at<std::uint32_t>(row), columns[2].at<ObjectId>(row),
             columns[3].at<std::uint64_t>(row) << Key::kind_bits},
            columns[4].at<ObjectId>(row),
            0};
}

/// The encoding of a block with one row, for the table /records/`table`. Throws if a name is not allowed.
Bytes encode_record(std::string_view table, std::span<const Field> fields);

[[noreturn]] void reject_columns(const TableBlock& block, const TableBlock& earlier);

}  // namespace lazywarp::detail
