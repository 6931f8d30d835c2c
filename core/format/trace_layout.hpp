#pragma once

#include <cstdint>
#include <lazywarp/detail/event.hpp>
#include <string>
#include <string_view>

#include "core/format/table.hpp"

// The layout of a trace, which is an HDF5 file. Its writers and its reader share what is here.
//
// A table is a group, and each of its columns is a chunked dataset of one dimension. All columns of a table
// are equally long, and the order of its rows is free. Texts are UTF-8 strings of variable length.
//
//     /events                                   each committed event; see `events_table`
//     /records/NAME                             the model's tables, whose groups keep the order of columns
//     /gvt, /traffic, /load, /moves, /objects   how the run went, and the objects' names; see `Journal`
//     /series, /histograms                      see `Observations`
//     /results, /replications, /empty           the results of an experiment; see `ResultFiles`
//
// The group /records is always there, but any table may be missing. The attributes of the root are in
// trace_header.hpp. The dataset /events/kind has the attribute `names`: the type's name for each of its
// values.
//
// With --trace-compress, columns of numbers pass through HDF5's shuffle and deflate filters. Those for which
// `has_checksum` holds then pass through its Fletcher32 filter, compressed or not.
namespace lazywarp::detail {

inline constexpr std::string_view events_path = "/events";

inline bool is_record_table(std::string_view path) { return path.starts_with(record_path_prefix); }

/// The number of rows in a chunk of /events. Larger chunks compress better and need fewer entries in HDF5's
/// index, but each rank holds one in memory during the run.
inline constexpr std::size_t event_chunk_rows = 16384;
/// The same for any other table. Those are often short, and even one row takes a whole chunk on disk.
inline constexpr std::size_t other_chunk_rows = 1024;

inline std::uint64_t chunk_rows_of(std::string_view path) {
    return path == events_path ? event_chunk_rows : other_chunk_rows;
}

/// The fastest level of deflate, since a run waits for its trace to be compressed.
inline constexpr int trace_deflate_level = 1;

/// Whether the chunks of a column of the table at `path` end in a checksum.
inline bool has_checksum(std::string_view path, const Column& column) {
    // The digest already guards the other columns of /events.
    if (path == events_path) return column.name == "kind";
    // HDF5 has no checksum for text.
    return column.type != ColumnType::text;
}

/// The index of each column of /events.
struct EventColumn {
    static constexpr std::size_t time = 0;
    static constexpr std::size_t depth = 1;
    static constexpr std::size_t sender = 2;
    static constexpr std::size_t count = 3;
    static constexpr std::size_t target = 4;
    static constexpr std::size_t kind = 5;
};

/// The columns of /events, without rows. The first four are the event's key.
inline TableBlock events_table() {
    return {std::string(events_path),
            {{"time", ColumnType::float64},
             {"depth", ColumnType::uint32},
             {"sender", ColumnType::uint32},
             {"count", ColumnType::uint64},
             {"target", ColumnType::uint32},
             {"kind", ColumnType::uint16}}};
}

/// The key and the target in a row of /events. The event's kind and stamp are left 0.
inline EventId event_in(const TableBlock& events, std::size_t row) {
    const Column* columns = events.columns.data();
    const Key key{.time = columns[EventColumn::time].at<Time>(row),
                  .depth = columns[EventColumn::depth].at<std::uint32_t>(row),
                  .sender = columns[EventColumn::sender].at<ObjectId>(row),
                  .count_and_kind = columns[EventColumn::count].at<std::uint64_t>(row) << Key::kind_bits};
    return {key, columns[EventColumn::target].at<ObjectId>(row), 0};
}

/// The kind in a row of /events. It is an index into `TraceHeader::kinds`, and not a `Kind` of this program.
inline std::uint16_t kind_in(const TableBlock& events, std::size_t row) {
    return events.columns[EventColumn::kind].at<std::uint16_t>(row);
}

}  // namespace lazywarp::detail
