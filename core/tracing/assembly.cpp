#include "core/tracing/assembly.hpp"

#include <set>
#include <string>
#include <vector>

#include "comm/collectives.hpp"
#include "core/format/journal_format.hpp"
#include "core/parallel_io/shared_file.hpp"
#include "core/parallel_io/stream.hpp"
#include "core/tracing/table_shapes.hpp"
#include "core/tracing/table_writer.hpp"

namespace lazywarp::detail {
namespace {

using TablePaths = std::set<std::string, std::less<>>;

/// Collective: gives the writer this rank's rows of its table, and finishes it.
std::optional<Fault> write_table_jointly(TableWriter& writer, const std::string& table,
                                         const std::filesystem::path& journal) {
    const auto is_wanted = [&](std::string_view path, std::uint64_t /*rows*/) { return path == table; };
    const auto add = [&](ByteView block) { writer.add(TableBlock::decode(block)); };
    std::optional<Fault> reading_fault = attempt([&] { read_rows_of(journal, is_wanted, add); });
    std::optional<Fault> writing_fault = writer.finish();
    if (reading_fault) return reading_fault;
    return writing_fault;
}

/// Collective: has rank 0 append the rows of all tables that are not `written`.
std::optional<Fault> stream_other_tables(comm::Transport& transport, const std::filesystem::path& journal,
                                         const TablePaths& written, TraceFile* file) {
    const auto is_wanted = [&](std::string_view path, std::uint64_t /*rows*/) {
        return !written.contains(path);
    };
    const auto produce = [&](const BlockSink& sink) { read_rows_of(journal, is_wanted, sink); };
    const auto consume = [&](ByteView block) { file->append(TableBlock::decode(block)); };
    return stream_to_root(transport, produce, consume);
}

}  // namespace

std::optional<Fault> assemble_trace(comm::Transport& transport, const TraceParts& parts, bool compresses,
                                    std::optional<TraceFile>& file) {
    const bool is_root = transport.rank() == 0;
    // The ranks need a file to look for. If it cannot be made, that shows again when HDF5 makes it.
    if (is_root) attempt([&] { const File empty(parts.draft(), File::Mode::create); });
    const bool is_seen_by_all = do_all_ranks_see(transport, parts.draft(), 0);
    std::uint64_t alignment = 1;
    if (is_seen_by_all) alignment = part_alignment(transport);

    std::optional<Fault> fault;
    if (is_root) fault = attempt([&] { file.emplace(parts.draft(), compresses, alignment); });
    if (comm::any(transport, fault.has_value())) return fault;
    TraceFile* const file_on_root = is_root ? &*file : nullptr;

    const std::filesystem::path journal = parts.journal(static_cast<std::uint64_t>(transport.rank()));
    std::vector<TableBlock> joint_tables;
    if (is_seen_by_all) joint_tables = tables_to_write_jointly(transport, journal);
    TablePaths written;
    for (const TableBlock& shape : joint_tables) {
        TableWriter writer(transport, parts.draft(), file_on_root, shape, compresses);
        fault = write_table_jointly(writer, shape.path, journal);
        if (comm::any(transport, fault.has_value())) return fault;
        written.insert(shape.path);
    }
    return stream_other_tables(transport, journal, written, file_on_root);
}

}  // namespace lazywarp::detail
