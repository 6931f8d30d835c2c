#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/format/hdf5_driver.hpp"
#include "core/format/table.hpp"
#include "core/format/trace_header.hpp"

namespace lazywarp::detail {

/// Writes the HDF5 file of a trace (trace_layout.hpp). Only one rank has it open. That rank appends rows
/// itself, or reserves room for chunks that a `TableWriter` on any rank then writes.
class TraceFile {
public:
    /// Everything in the file begins at a multiple of `alignment` bytes, so that no two hosts write to one
    /// page.
    TraceFile(const std::filesystem::path& path, bool compresses, std::uint64_t alignment = 1);

    /// The first block of a table creates it, and fixes the order of its columns.
    void append(const TableBlock& block);
    /// Adds a full chunk to each column of a table, without writing its bytes, and returns the offsets at
    /// which those belong. `sizes` has their number for each column. It must come before any `append` to that
    /// table.
    std::vector<std::uint64_t> reserve(const TableBlock& shape, std::span<const std::uint64_t> sizes);

    /// The highest kind in a block of events plus 1, or 0 for any other block.
    static std::size_t kinds_in(const TableBlock& block);
    /// Has the file name at least so many kinds. `append` sees to this itself, but `reserve` cannot.
    void note_kinds(std::size_t kinds) { kinds_used_ = std::max(kinds_used_, kinds); }

    /// The paths of the tables so far.
    std::vector<std::string> paths() const;
    /// Writes the attributes and closes the file. Throws if any write has failed.
    void close(const TraceHeader& header);

private:
    struct Table {
        /// Its `rows` count all that are appended or reserved.
        TableBlock shape;
        /// There is one for each stored column.
        std::vector<hdf5::Handle> datasets;
    };

    /// Creates the table if this is its first block.
    Table& table_for(const TableBlock& block);
    Table create_table(const TableBlock& block);
    hdf5::Handle create_dataset(hid_t group, std::string_view table, const Column& column) const;
    void require_written() const;

    hdf5::Silence silence_;
    hdf5::Handle driver_;
    hdf5::Handle file_;
    std::shared_ptr<const hdf5::WriteFault> write_fault_ = hdf5::write_fault_of(file_);
    bool compresses_;
    std::map<std::string, Table> tables_;
    /// How many of the header's kinds the file names. The later ones have no events.
    std::size_t kinds_used_ = 0;
};

}  // namespace lazywarp::detail
