#pragma once

#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/field.hpp>
#include <string>
#include <vector>

namespace lazywarp::detail {

/// The values are stored in journals, so they never change.
enum class ColumnType : std::uint8_t { int64 = 0, float64 = 1, text = 2, uint16 = 3, uint32 = 4, uint64 = 5 };

struct Column {
    std::string name;
    ColumnType type;
    /// Numbers end to end; texts as `put_text` writes them.
    Bytes data{};
};

/// Some rows of a trace's table, by column.
struct TableBlock {
    std::string path;
    std::vector<Column> columns;
    std::uint64_t rows = 0;

    std::size_t bytes() const;
    void clear_rows();
    bool has_columns_of(const TableBlock& other) const;

    /// The encoding is this, followed by the data of each column.
    Bytes encode_head() const;
    static TableBlock decode(ByteView bytes);
};

/// The encoding of a block with one row, for the table /records/`table`. Throws if a name is not allowed.
Bytes encode_record(std::string_view table, std::span<const Field> fields);

[[noreturn]] void reject_columns(const TableBlock& block);

}  // namespace lazywarp::detail
