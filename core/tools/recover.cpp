#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/format/checkpoint_file.hpp"
#include "core/format/journal.hpp"
#include "core/format/trace_file.hpp"
#include "core/format/trace_parts.hpp"
#include "core/kernel/fault.hpp"
#include "core/tools/tools.hpp"

namespace lazywarp::detail {
namespace {

/// Reads a journal, and makes any fault in it a `UsageError` that names it.
void read_part(const std::filesystem::path& path, const std::function<void(JournalFrame, ByteView)>& visit) {
    if (const auto fault = attempt([&] { read_journal(path, visit); })) {
        throw UsageError(fmt::format("cannot recover from {}: {}", path.string(), fault->message));
    }
}

TraceHeader header_of(const TraceParts& parts) {
    std::optional<TraceHeader> header;
    read_part(parts.journal(0), [&](JournalFrame type, ByteView bytes) {
        if (type == JournalFrame::header) header = TraceHeader::decode(bytes);
    });
    if (!header)
        throw UsageError(
            fmt::format("{} holds nothing: its run was killed before it began", parts.folder.string()));
    return *header;
}

/// Every rank has written all that it committed before this key.
Key common_watermark(const TraceParts& parts, std::uint64_t writers) {
    Key common = Key::never();
    for (std::uint64_t rank = 0; rank < writers && Key::first() < common; ++rank) {
        if (!std::filesystem::exists(parts.journal(rank))) {
            throw UsageError(fmt::format("{} is missing; if another host has it, copy it here",
                                         parts.journal(rank).string()));
        }
        Key own = Key::first();
        bool is_asleep = false;
        read_part(parts.journal(rank), [&](JournalFrame type, ByteView bytes) {
            if (type == JournalFrame::watermark) own = std::max(own, ByteReader(bytes).get<Key>());
            if (type != JournalFrame::rows) is_asleep = type == JournalFrame::asleep;
        });
        if (!is_asleep || rank == 0) common = std::min(common, own);
    }
    return common;
}

Key cut_of(const std::string& path, const TraceHeader& header, const Key& watermark) {
    const auto checkpoint = CheckpointReader(path).header();
    if (checkpoint.run != header.run) throw UsageError(path + " is a checkpoint of another simulation");
    if (watermark < checkpoint.cut) throw UsageError(path + " is later than all that the killed run wrote");
    return {checkpoint.cut.time, checkpoint.cut.depth, checkpoint.cut.sender,
            checkpoint.cut.count() << Key::kind_bits};
}

/// Also adds the events that it keeps to `totals`.
TableBlock rows_before(const TableBlock& block, const Key& cut, Totals& totals) {
    const bool is_events = block.path == "/events";
    if (is_events && !block.has_columns_of(events_table())) reject_columns(block, events_table());
    if (!is_events && block.columns.back().type != ColumnType::key) return block;
    TableBlock kept = block;
    kept.clear_rows();
    std::vector<ByteReader> cells = block.cell_readers();
    for (std::size_t row = 0; row < block.rows; ++row) {
        const Key key =
            is_events ? static_cast<Key>(event_in(block, row)) : block.columns.back().at<Key>(row);
        const bool is_kept = key < cut && Key::first() < cut;
        for (std::size_t index = 0; index < cells.size(); ++index) {
            const ByteView cell = take_cell(cells[index], block.columns[index].type);
            if (is_kept) kept.columns[index].data.append(cell);
        }
        kept.rows += is_kept ? 1 : 0;
        if (is_kept && is_events) totals.add(event_in(block, row));
    }
    return kept;
}

}  // namespace

void recover_trace(const std::filesystem::path& path, const std::string& checkpoint, std::ostream& out) {
    namespace fs = std::filesystem;
    const TraceParts parts(path);
    std::optional<Claim> claim;
    if (fs::is_directory(parts.folder)) claim.emplace(path);
    if (claim && fs::is_empty(parts.folder) && !fs::exists(path)) {
        fs::remove(parts.folder);
        out << fmt::format("{} was empty; there is nothing to recover.\n", parts.folder.string());
        return;
    }
    if (!claim || fs::is_empty(parts.folder) || (fs::exists(parts.marker()) && !fs::exists(parts.draft()))) {
        const bool is_complete = TraceReader(path).header().complete;
        if (claim) fs::remove_all(parts.folder);
        out << fmt::format("{} is {}; there is nothing to recover.\n", path.string(),
                           is_complete ? "complete" : "already recovered");
        return;
    }
    TraceHeader header = header_of(parts);
    const Key watermark = common_watermark(parts, header.writers);
    // A watermark at a checkpoint may lie among the events of one time.
    const Key cut = checkpoint.empty() ? Key{watermark.time, 0, 0, 0} : cut_of(checkpoint, header, watermark);

    fs::remove(parts.marker());
    Totals totals = header.before;
    const auto fault = attempt([&] {
        TraceFile file(parts.draft(), header.is_compressed);
        for (std::uint64_t rank = 0; rank < header.writers && fs::exists(parts.journal(rank)); ++rank) {
            read_journal(parts.journal(rank), [&](JournalFrame type, ByteView bytes) {
                if (type == JournalFrame::rows)
                    file.append(rows_before(TableBlock::decode(bytes), cut, totals));
            });
        }
        header.digest = totals.digest;
        header.reached = cut.time;
        header.stop_reason = "killed";
        file.close(header);
    });
    if (fault)
        throw Error(fmt::format("cannot recover {} from {}: {}", path.string(), parts.folder.string(),
                                fault->message));

    claim->keep_earlier(out);
    claim->replace_with(parts.draft());
    fs::remove_all(parts.folder);
    out << fmt::format("Recovered {} events before time {} into {}, marked incomplete.\n",
                       totals.committed - header.before.committed, cut.time, path.string());
}

}  // namespace lazywarp::detail
