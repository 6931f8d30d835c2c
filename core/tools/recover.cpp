#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <lazywarp/error.hpp>

#include "core/format/checkpoint_file.hpp"
#include "core/format/journal_format.hpp"
#include "core/format/trace_file.hpp"
#include "core/format/trace_layout.hpp"
#include "core/format/trace_parts.hpp"
#include "core/kernel/fault.hpp"
#include "core/tools/tools.hpp"

// `trace recover`. A kill leaves the ranks' journals at different points. So this finds a cut that all of
// them have passed, and makes a trace of what lies before it.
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
    if (!header) {
        throw UsageError(
            fmt::format("{} holds nothing: its run was killed before it began", parts.folder.string()));
    }
    return *header;
}

/// How far one rank had come when it was killed.
struct JournalEnd {
    Key watermark = Key::first();
    bool is_asleep = false;
};

JournalEnd end_of_journal(const std::filesystem::path& path) {
    if (!std::filesystem::exists(path))
        throw UsageError(fmt::format("{} is missing; if another host has it, copy it here", path.string()));
    JournalEnd end;
    read_part(path, [&](JournalFrame type, ByteView bytes) {
        if (type == JournalFrame::watermark)
            end.watermark = std::max(end.watermark, ByteReader(bytes).get<Key>());
        if (type != JournalFrame::rows) end.is_asleep = type == JournalFrame::asleep;
    });
    return end;
}

/// The key before which every rank has written all that it committed.
Key common_watermark(const TraceParts& parts, std::uint64_t writers) {
    Key common = Key::never();
    // Once no event can be recovered, it does not matter whether the further ranks had made their journals
    // yet.
    for (std::uint64_t rank = 0; rank < writers && Key::first() < common; ++rank) {
        const JournalEnd end = end_of_journal(parts.journal(rank));
        // A sleeping rank commits nothing, so it holds nothing back. Rank 0 always works.
        if (!end.is_asleep || rank == 0) common = std::min(common, end.watermark);
    }
    return common;
}

/// The checkpoint's cut, without the bits of a kind, as the keys in /events are.
Key cut_of_checkpoint(const std::string& path, const TraceHeader& header, const Key& watermark) {
    const CheckpointHeader checkpoint = CheckpointReader(path).header();
    if (checkpoint.run != header.run) throw UsageError(path + " is a checkpoint of another simulation");
    if (watermark < checkpoint.cut) throw UsageError(path + " is later than all that the killed run wrote");
    Key cut = checkpoint.cut;
    cut.count_and_kind = cut.count() << Key::kind_bits;
    return cut;
}

/// The key before which the recovered trace ends.
Key recovery_cut(const TraceParts& parts, const TraceHeader& header, const std::string& checkpoint) {
    const Key watermark = common_watermark(parts, header.writers);
    if (!checkpoint.empty()) return cut_of_checkpoint(checkpoint, header, watermark);
    // A watermark from a checkpoint may lie among the events of one time, but a trace says only which time it
    // has reached.
    return first_key_at(watermark.time);
}

/// Drops the events and records from `cut` on, and adds the events that it keeps to `totals`. The rows of
/// other tables have no keys, and are all kept.
TableBlock rows_before(const TableBlock& block, const Key& cut, Totals& totals) {
    const bool is_events = block.path == events_path;
    if (is_events && !block.has_columns_of(events_table())) reject_columns(block, events_table());
    const Column& last_column = block.columns.back();
    if (!is_events && last_column.type != ColumnType::key) return block;

    TableBlock kept = block;
    kept.clear_rows();
    std::vector<ByteReader> cells = block.cell_readers();
    for (std::size_t row = 0; row < block.rows; ++row) {
        const Key key = is_events ? static_cast<Key>(event_in(block, row)) : last_column.at<Key>(row);
        const bool is_kept = key < cut && Key::first() < cut;
        // The cells of a dropped row are taken too, to get to the next.
        for (std::size_t index = 0; index < cells.size(); ++index) {
            const ByteView cell = take_cell(cells[index], block.columns[index].type);
            if (is_kept) kept.columns[index].data.append(cell);
        }
        if (!is_kept) continue;
        ++kept.rows;
        if (is_events) totals.add(event_in(block, row));
    }
    return kept;
}

/// Writes the draft from the journals, and returns how many events it has.
std::uint64_t write_recovered_draft(const TraceParts& parts, TraceHeader header, const Key& cut) {
    Totals totals = header.before;
    TraceFile file(parts.draft(), header.is_compressed);
    const auto copy_rows = [&](JournalFrame type, ByteView bytes) {
        if (type == JournalFrame::rows) file.append(rows_before(TableBlock::decode(bytes), cut, totals));
    };
    for (std::uint64_t rank = 0; rank < header.writers && std::filesystem::exists(parts.journal(rank));
         ++rank)
        read_journal(parts.journal(rank), copy_rows);
    header.digest = totals.digest;
    header.reached = cut.time;
    header.stop_reason = "killed";
    file.close(header);
    return totals.committed - header.before.committed;
}

void recover_from_journals(const std::filesystem::path& path, const Claim& claim,
                           const std::string& checkpoint, std::ostream& out) {
    const TraceParts parts(path);
    const TraceHeader header = header_of(parts);
    const Key cut = recovery_cut(parts, header, checkpoint);

    // Any draft is about to be overwritten, and so is no longer whole.
    std::filesystem::remove(parts.marker());
    std::uint64_t events = 0;
    const std::optional<Fault> fault = attempt([&] { events = write_recovered_draft(parts, header, cut); });
    if (fault) {
        throw Error(fmt::format("cannot recover {} from {}: {}", path.string(), parts.folder.string(),
                                fault->message));
    }

    claim.keep_earlier(out);
    claim.replace_with(parts.draft());
    std::filesystem::remove_all(parts.folder);
    out << fmt::format("Recovered {} events before time {} into {}, marked incomplete.\n", events, cut.time,
                       path.string());
}

/// The message for a trace that is already in its place. Throws if it cannot be read.
std::string nothing_to_recover(const std::filesystem::path& path) {
    const bool is_complete = TraceReader(path).header().complete;
    return fmt::format("{} is {}; there is nothing to recover.\n", path.string(),
                       is_complete ? "complete" : "already recovered");
}

}  // namespace

void recover_trace(const std::filesystem::path& path, const std::string& checkpoint, std::ostream& out) {
    namespace fs = std::filesystem;
    const TraceParts parts(path);
    if (!fs::is_directory(parts.folder)) {
        out << nothing_to_recover(path);
        return;
    }

    // This is refused if the run is still going on.
    const Claim claim(path);
    const bool is_empty = fs::is_empty(parts.folder);
    const bool was_published = fs::exists(parts.marker()) && !fs::exists(parts.draft());
    if (is_empty && !fs::exists(path)) {
        fs::remove(parts.folder);
        out << fmt::format("{} was empty; there is nothing to recover.\n", parts.folder.string());
    } else if (is_empty || was_published) {
        // The run was killed while it cleared up. The parts go only once the trace has proved readable.
        const std::string message = nothing_to_recover(path);
        fs::remove_all(parts.folder);
        out << message;
    } else {
        recover_from_journals(path, claim, checkpoint, out);
    }
}

}  // namespace lazywarp::detail
