#pragma once

#include <memory>
#include <string_view>

#include "core/format/table.hpp"

struct libdeflate_compressor;

namespace lazywarp::detail {

/// Turns a chunk of numbers into the bytes that HDF5 would store for it, by doing what the filters of its
/// dataset would (trace_layout.hpp). So any rank can write chunks of a trace without calling HDF5.
class ChunkFilter {
public:
    explicit ChunkFilter(bool compresses);

    /// Replaces the data of a column of `table` with the chunk's bytes.
    void apply(std::string_view table, Column& column);

private:
    void shuffle_and_deflate(Column& column);

    /// It is null if the trace is not compressed.
    std::shared_ptr<libdeflate_compressor> compressor_;
    /// A buffer that keeps its memory from chunk to chunk.
    Bytes shuffled_;
};

}  // namespace lazywarp::detail
