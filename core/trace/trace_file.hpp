#pragma once

#include <filesystem>
#include <map>

#include "core/trace/hdf5.hpp"
#include "core/trace/table.hpp"

namespace lazywarp::detail {

/// The attributes of a trace.
struct TraceHeader {
    static constexpr std::int64_t format_version = 1;

    std::string model;
    std::string parameters;  // JSON
    std::uint64_t seed = 0;
    std::vector<std::string> kinds;
    std::string digest{};
    std::string stop_reason{};
    bool complete = false;
};

/// Writes the HDF5 file of a trace.
class TraceFile {
public:
    explicit TraceFile(const std::filesystem::path& path);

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
    std::map<std::string, Table> tables_;
    std::size_t kinds_used_ = 0;
};

}  // namespace lazywarp::detail
