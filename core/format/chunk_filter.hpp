#pragma once

#include <memory>

#include "core/format/table.hpp"

struct libdeflate_compressor;

namespace lazywarp::detail {

/// Does to a chunk of numbers what the filters of its dataset would: shuffle and deflate, and a checksum.
class ChunkFilter {
public:
    explicit ChunkFilter(bool compresses);

    /// The digest already guards the other columns of /events. HDF5 has no checksum for text.
    static bool has_checksum(std::string_view table, const Column& column) {
        return table == "/events" ? column.name == "kind" : column.type != ColumnType::text;
    }
    /// Changes the column's data into the chunk's bytes.
    void apply(std::string_view table, Column& column);

private:
    std::shared_ptr<libdeflate_compressor> compressor_;
    Bytes shuffled_;
};

}  // namespace lazywarp::detail
