#pragma once

#include <filesystem>
#include <map>

#include "core/format/hdf5_driver.hpp"
#include "core/format/trace_header.hpp"

namespace lazywarp::detail {

/// Writes the HDF5 file of a trace.
class TraceFile {
public:
    TraceFile(const std::filesystem::path& path, bool compresses, std::uint64_t alignment = 1);

    void append(const TableBlock& block);
    /// One chunk of each column of /events.
    struct EventChunks {
        std::array<std::uint32_t, 6> sizes;
        std::uint32_t highest_kind;
    };
    /// Adds rows that another rank is to write, and returns where. Before any rows of /events are appended.
    std::array<std::uint64_t, 6> reserve(const EventChunks& chunks);
    /// Of the tables so far.
    std::vector<std::string> paths() const;
    void close(const TraceHeader& header);

private:
    struct Table {
        TableBlock shape;  // its columns hold no data
        std::vector<hdf5::Handle> datasets;
    };

    Table create_table(const TableBlock& block);

    hdf5::Silence silence_;
    hdf5::Handle driver_;
    hdf5::Handle file_;
    bool compresses_;
    std::map<std::string, Table> tables_;
    std::size_t kinds_used_ = 0;
};

}  // namespace lazywarp::detail
