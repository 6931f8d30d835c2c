#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "comm/transport.hpp"
#include "core/format/chunk_filter.hpp"
#include "core/format/file.hpp"
#include "core/format/trace_file.hpp"
#include "core/format/trace_layout.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

/// Has all ranks write their own rows of one table into a trace that all of them see, so that no rank handles
/// all rows.
///
/// Each rank cuts its rows into chunks and filters those itself. Only rank 0 has the file open in HDF5, so
/// the ranks take collective *turns*: each tells rank 0 the sizes of the chunks that it has ready, rank 0
/// reserves room for them, and each writes its bytes there.
///
/// No call throws, since the other ranks count on this one's turns. After a fault it only takes part in
/// those.
class TableWriter {
public:
    /// `shape` has the table's columns, of which none is text, and no rows. `file` is null except on rank 0.
    TableWriter(comm::Transport& transport, std::filesystem::path path, TraceFile* file,
                const TableBlock& shape, bool compresses)
        : transport_(transport),
          path_(std::move(path)),
          file_(file),
          shape_(shape),
          filter_(compresses),
          open_chunk_(shape) {}

    /// This may take a turn, so the other ranks must be adding or finishing too.
    void add(const TableBlock& rows);
    /// Collective: writes all that is left, and returns this rank's first fault.
    std::optional<Fault> finish();

private:
    /// Copies rows into the open chunk, and closes that whenever it is full.
    void add_to_chunks(const TableBlock& rows);
    void close_chunk();
    /// Collective: writes the ready chunks. Returns whether any rank has said that it may have more.
    bool take_turn(bool may_have_more);
    /// Collective: returns the offset in the file for each column of each ready chunk.
    Bytes ask_for_offsets();
    /// On rank 0: answers one rank's `ready_sizes_`. After a fault it gives no offsets.
    Bytes reserve_for(ByteView sizes);
    void write_chunks_at(ByteView offsets);
    /// Collective: passes the rows that fill no chunk towards rank 0.
    void pass_rest_to_parent();
    /// Runs `work` unless there has been a fault, and keeps any fault of its own.
    void unless_failed(const std::function<void()>& work);

    comm::Transport& transport_;
    std::filesystem::path path_;
    TraceFile* file_;
    TableBlock shape_;
    std::uint64_t chunk_rows_ = chunk_rows_of(shape_.path);
    ChunkFilter filter_;
    /// This rank's own descriptor for the trace, which bypasses HDF5.
    std::optional<File> output_;
    /// The chunk that is being filled.
    TableBlock open_chunk_;
    /// Filtered chunks. The first `ready_count_` are to be written, and the others only keep their memory.
    std::vector<TableBlock> chunks_;
    std::size_t ready_count_ = 0;
    /// For each ready chunk, its `TraceFile::kinds_in` and then the size of each column.
    Bytes ready_sizes_;
    std::optional<Fault> fault_;
};

}  // namespace lazywarp::detail
