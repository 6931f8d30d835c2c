#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "core/format/hdf5.hpp"
#include "core/format/table.hpp"
#include "core/format/trace_header.hpp"

namespace lazywarp::detail {

/// Reads a trace a block at a time. Whatever is wrong with the file is a `UsageError` that names it.
class TraceReader {
public:
    explicit TraceReader(const std::filesystem::path& path);

    const std::filesystem::path& path() const { return path_; }
    const TraceHeader& header() const { return header_; }

    /// By path. Each has its columns without data, and its number of rows. Those of /events are in key order.
    const std::vector<TableBlock>& tables() const { return tables_; }
    const TableBlock* find(const std::string& path) const;

    /// Does nothing if there is no such table. Having read all events, it checks them against the digest.
    void scan(const std::string& table, const std::function<void(const TableBlock&)>& visit,
              bool checks_digest = true) const;

    [[noreturn]] void reject(const std::string& what) const;

private:
    void read_header();
    void add_table(const std::string& path);
    /// Turns HDF5's errors into ours.
    void reading(const std::function<void()>& work) const;

    std::filesystem::path path_;
    hdf5::Silence silence_;
    std::optional<hdf5::Handle> file_;
    TraceHeader header_;
    std::vector<TableBlock> tables_;
};

}  // namespace lazywarp::detail
