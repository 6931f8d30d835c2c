#pragma once

#include <memory>

#include "core/format/table.hpp"

struct libdeflate_compressor;

namespace lazywarp::detail {

/// Does to a chunk of /events what the filters of its dataset would: shuffle and deflate, and a checksum.
class ChunkFilter {
public:
    explicit ChunkFilter(bool compresses);

    static bool has_checksum(const Column& column) { return column.name == "kind"; }
    /// Changes the column's data into the chunk's bytes.
    void apply(Column& column);

private:
    std::shared_ptr<libdeflate_compressor> compressor_;
    Bytes shuffled_;
};

}  // namespace lazywarp::detail
