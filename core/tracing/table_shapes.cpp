#include "core/tracing/table_shapes.hpp"

#include <algorithm>
#include <map>
#include <string>

#include "comm/collectives.hpp"
#include "core/format/journal_format.hpp"
#include "core/format/trace_layout.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {
namespace {

/// For each table's path, its columns without data and its total of rows.
using Shapes = std::map<std::string, TableBlock>;

/// The total of rows goes apart from the columns, since `TableBlock::decode` checks it against their data.
Bytes encode_shapes(const Shapes& shapes) {
    Bytes out;
    for (auto [path, shape] : shapes) {
        put(out, shape.rows);
        shape.clear_rows();
        put_sized(out, shape.encode_head());
    }
    return out;
}

void merge_shapes(Shapes& shapes, ByteView encoded) {
    ByteReader in(encoded);
    while (!in.empty()) {
        const auto rows = in.get<std::uint64_t>();
        const TableBlock shape = TableBlock::decode(in.get_sized());
        const auto [entry, is_new] = shapes.try_emplace(shape.path, shape);
        entry->second.rows += rows;
    }
}

/// It reads the first block of each table for the columns, and of the others only their number of rows.
Shapes shapes_in(const std::filesystem::path& journal) {
    Shapes shapes;
    const auto count_unless_first = [&](std::string_view path, std::uint64_t rows) {
        const auto known = shapes.find(std::string(path));
        if (known == shapes.end()) return true;
        known->second.rows += rows;
        return false;
    };
    const auto add_first = [&](ByteView encoded) {
        TableBlock shape = TableBlock::decode(encoded);
        for (Column& column : shape.columns) column.data = {};
        shapes.emplace(shape.path, shape);
    };
    read_rows_of(journal, count_unless_first, add_first);
    return shapes;
}

/// Collective.
Shapes shapes_on_all_ranks(comm::Transport& transport, const std::filesystem::path& journal) {
    Shapes own;
    // A fault can be ignored here, as it shows again when the journal's rows are read.
    attempt([&] { own = shapes_in(journal); });
    const Bytes merged = comm::reduce(transport, encode_shapes(own), [](Bytes& into, ByteView other) {
        Shapes both;
        merge_shapes(both, into);
        merge_shapes(both, other);
        into = encode_shapes(both);
    });
    Shapes all;
    merge_shapes(all, comm::broadcast(transport, merged));
    return all;
}

bool is_written_jointly(const TableBlock& shape) {
    // HDF5 keeps texts in a heap, to which only the rank that has the file open can add.
    const bool has_text = std::ranges::count(shape.columns, ColumnType::text, &Column::type) > 0;
    // A `TableWriter` mixes the rows up, and the tools read such tables as /gvt in the order of each rank's
    // rows.
    const bool has_free_order = shape.path == events_path || is_record_table(shape.path);
    return !has_text && has_free_order && shape.rows >= chunk_rows_of(shape.path);
}

}  // namespace

std::vector<TableBlock> tables_to_write_jointly(comm::Transport& transport,
                                                const std::filesystem::path& journal) {
    Shapes shapes = shapes_on_all_ranks(transport, journal);
    std::vector<TableBlock> tables;
    for (auto& [path, shape] : shapes) {
        if (!is_written_jointly(shape)) continue;
        shape.clear_rows();
        tables.push_back(std::move(shape));
    }
    return tables;
}

}  // namespace lazywarp::detail
