#pragma once

#include "core/format/chunk_filter.hpp"
#include "core/format/file.hpp"
#include "core/format/trace_file.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

/// Has each rank put its own events into a trace that all of them see. A rank cuts them into chunks and
/// compresses those. In turns, it tells rank 0 the sizes of a few, and writes them where that says.
class EventWriter {
public:
    /// `file` is null but on rank 0.
    EventWriter(comm::Transport& transport, std::filesystem::path path, TraceFile* file, bool compresses)
        : transport_(transport), path_(std::move(path)), file_(file), filter_(compresses) {}

    /// May take a turn with the other ranks, which must be adding or finishing.
    void add(const TableBlock& events);
    /// Collective. Returns this rank's first fault.
    std::optional<Fault> finish();

private:
    void gather(const TableBlock& events);
    void close_chunk();
    /// Returns whether any rank has more.
    bool take_turn(bool has_more);
    Bytes reserve_for(ByteView chunks);
    void guarded(const std::function<void()>& work);

    comm::Transport& transport_;
    std::filesystem::path path_;
    TraceFile* file_;
    ChunkFilter filter_;
    std::optional<File> output_;
    TableBlock open_ = events_table();
    /// The first so many of `chunks_` are to be written; the others keep their memory for the next turn.
    std::vector<TraceFile::EventChunks> ready_;
    std::vector<TableBlock> chunks_;
    std::optional<Fault> fault_;
};

}  // namespace lazywarp::detail
