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
    static std::uint64_t chunk_rows_of(std::string_view table);
    /// Adds a chunk of each column that another rank is to write, and returns where. Before any rows of that
    /// table are appended.
    std::vector<std::uint64_t> reserve(const TableBlock& shape, std::span<const std::uint64_t> sizes);
    /// The highest kind among events plus 1, and 0 for any other table. The trace names so many kinds.
    static std::size_t kinds_in(const TableBlock& block);
    void note_kinds(std::size_t kinds) { kinds_used_ = std::max(kinds_used_, kinds); }
    /// Of the tables so far.
    std::vector<std::string> paths() const;
    void close(const TraceHeader& header);

private:
    struct Table {
        TableBlock shape;  // its columns hold no data
        std::vector<hdf5::Handle> datasets;
    };

    Table create_table(const TableBlock& block);
    Table& table_for(const TableBlock& block);
    void require_written() const;

    hdf5::Silence silence_;
    hdf5::Handle driver_;
    hdf5::Handle file_;
    std::shared_ptr<const hdf5::WriteFault> write_fault_ = hdf5::write_fault_of(file_);
    bool compresses_;
    std::map<std::string, Table> tables_;
    std::size_t kinds_used_ = 0;
};

}  // namespace lazywarp::detail
