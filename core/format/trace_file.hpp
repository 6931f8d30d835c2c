#pragma once

#include <filesystem>
#include <map>

#include "core/format/hdf5.hpp"
#include "core/format/trace_header.hpp"

namespace lazywarp::detail {

/// Writes the HDF5 file of a trace.
class TraceFile {
public:
    TraceFile(const std::filesystem::path& path, bool compresses);

    void append(const TableBlock& block);
    void close(const TraceHeader& header);

private:
    struct Table {
        TableBlock shape;  // its columns hold no data
        std::vector<hdf5::Handle> datasets;
    };

    Table create_table(const TableBlock& block);

    hdf5::Silence silence_;
    hdf5::Handle file_;
    bool compresses_;
    std::map<std::string, Table> tables_;
    std::size_t kinds_used_ = 0;
};

}  // namespace lazywarp::detail
