#pragma once

#include "core/format/chunk_filter.hpp"
#include "core/format/file.hpp"
#include "core/format/trace_file.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

/// Has each rank put its own rows of one table into a trace that all of them see. A rank cuts them into
/// chunks and compresses those. In turns, it tells rank 0 the sizes of a few, and writes them where that
/// says.
class TableWriter {
public:
    /// `shape` has the table's columns, of which none is text, and no rows. `file` is null but on rank 0.
    TableWriter(comm::Transport& transport, std::filesystem::path path, TraceFile* file,
                const TableBlock& shape, bool compresses)
        : transport_(transport),
          path_(std::move(path)),
          file_(file),
          shape_(shape),
          filter_(compresses),
          open_(shape) {}

    /// May take a turn with the other ranks, which must be adding or finishing.
    void add(const TableBlock& rows);
    /// Collective. Returns this rank's first fault.
    std::optional<Fault> finish();

private:
    void gather(const TableBlock& rows);
    void close_chunk();
    /// Returns whether any rank has more.
    bool take_turn(bool has_more);
    Bytes ask_for_offsets();
    Bytes reserve_for(ByteView sizes);
    void guarded(const std::function<void()>& work);

    comm::Transport& transport_;
    std::filesystem::path path_;
    TraceFile* file_;
    TableBlock shape_;
    std::uint64_t chunk_rows_ = TraceFile::chunk_rows_of(shape_.path);
    ChunkFilter filter_;
    std::optional<File> output_;
    TableBlock open_;
    /// The first `ready_` of these are to be written; the others keep their memory for the next turn.
    std::vector<TableBlock> chunks_;
    std::size_t ready_ = 0;
    /// For each of those, what `TraceFile::reserve` needs.
    Bytes sizes_;
    std::optional<Fault> fault_;
};

/// Collective: the shapes of the tables in the ranks' journals that are worth a `TableWriter`.
std::vector<TableBlock> tables_for_all_ranks(comm::Transport& transport,
                                             const std::filesystem::path& journal);

}  // namespace lazywarp::detail
