#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/format/hdf5.hpp"
#include "core/format/table.hpp"
#include "core/format/trace_header.hpp"

namespace lazywarp::detail {

/// Reads a trace (trace_layout.hpp) a block at a time, so that its size does not matter. Whatever is wrong
/// with the file is a `UsageError` that names it.
class TraceReader {
public:
    /// Whether a scan of /events ends by comparing them with the trace's digest.
    enum class Digest : std::uint8_t { check, ignore };

    explicit TraceReader(const std::filesystem::path& path);

    const std::filesystem::path& path() const { return path_; }
    const TraceHeader& header() const { return header_; }

    /// The shape of each table: its columns without data, and its number of rows.
    const std::vector<TableBlock>& tables() const { return tables_; }
    /// The shape of one table, or null if the trace lacks it.
    const TableBlock* find(const std::string& path) const;

    /// Visits all rows of the table with this path, in blocks. It does nothing if there is no such table.
    void scan(const std::string& table, const std::function<void(const TableBlock&)>& visit,
              Digest digest = Digest::check) const;

    /// Throws a `UsageError` that is the file's name and then `what`.
    [[noreturn]] void reject(const std::string& what) const;

private:
    void require_hdf5_file() const;
    void read_header();
    void read_shapes();
    /// Adds events to `totals`, and rejects any whose kind or target the header does not allow.
    void check_events(const TableBlock& events, Totals& totals) const;
    /// Runs `work`, and rejects the file as corrupt if that fails.
    void reject_on_failure(const std::function<void()>& work) const;

    std::filesystem::path path_;
    hdf5::Silence silence_;
    std::optional<hdf5::Handle> file_;
    TraceHeader header_;
    std::vector<TableBlock> tables_;
};

}  // namespace lazywarp::detail
