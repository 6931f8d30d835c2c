#include "core/format/journal.hpp"

#include <utility>

namespace lazywarp::detail {
namespace {

/// The least wall time between the flushes that GVT rounds cause. A kill loses about this much of the run.
/// With less, a journal would have more and smaller frames.
constexpr double journal_flush_seconds = 0.05;

/// A block of records is written at this size, since rows with text may be of any length. It weighs the
/// memory for each table against the number of writes.
constexpr std::size_t record_block_bytes = std::size_t{256} << 10;

}  // namespace

Journal::Journal(const std::filesystem::path& path, const TraceHeader& header, TraceFilter filter,
                 std::vector<std::uint16_t> kind_numbers)
    : file_(path, File::Mode::create),
      filter_(std::move(filter)),
      keeps_events_(filter_.keeps_table(std::string(events_path))),
      kind_numbers_(std::move(kind_numbers)) {
    file_.write(std::as_bytes(std::span(journal_magic)));
    file_.write(bytes_of(TraceHeader::format_version));
    write_frame(JournalFrame::header, header.encode());
    // This also gives the columns of events their full length.
    flush(Key::first());
}

void Journal::begin_frame(JournalFrame type, std::size_t size, ByteView start) {
    Bytes frame(bytes_of(type));
    put(frame, std::uint64_t{size});
    frame.append(start);
    file_.write(frame);
}

void Journal::write(TableBlock& block) {
    error_.guard([&] {
        if (!filter_.keeps_table(block.path)) return;
        // The columns are written from where they are, which saves copying them into one frame.
        const Bytes head = block.encode_head();
        begin_frame(JournalFrame::rows, head.size() + block.bytes(), head);
        for (const Column& column : block.columns) file_.write(column.data);
    });
    block.clear_rows();
}

void Journal::write_events() {
    events_.rows = event_rows_;
    event_rows_ = 0;
    for (Column& column : events_.columns) {
        const std::size_t used_bytes = events_.rows * width_of(column.type);
        column.data.drop_back(column.data.size() - used_bytes);
    }
    write(events_);
    for (Column& column : events_.columns) column.data.extend(block_rows * width_of(column.type));
}

void Journal::add_row(TableBlock& block, ByteView cells) {
    ByteReader in(cells);
    for (Column& column : block.columns) column.data.append(take_cell(in, column.type));
    ++block.rows;
    if (block.rows == block_rows) write(block);
}

void Journal::add_round(const Round& round) {
    add_row(rounds_, bytes_of(round));
    if (round.wall_seconds - last_flush_seconds_ < journal_flush_seconds) return;
    last_flush_seconds_ = round.wall_seconds;
    flush(first_key_at(round.gvt));
}

void Journal::add_move(const Move& move, std::string_view reason) {
    Bytes row(bytes_of(move));
    put_text(row, reason);
    add_row(moves_, row);
}

void Journal::add_name(ObjectId object, std::string_view name) {
    if (!filter_.keeps_object(object)) return;
    require_storable_text(name, "an object's name");
    Bytes row(bytes_of(std::uint64_t{object}));
    put_text(row, name);
    add_row(names_, row);
}

void Journal::add_record(const Key& key, ObjectId object, Time time, ByteView record) {
    if (!filter_.keeps(time, object)) return;
    error_.guard([&] {
        TableBlock row = TableBlock::decode(record);
        // By its key, `trace recover` tells on which side of a cut the record lies.
        row.columns.push_back({"", ColumnType::key, Bytes(bytes_of(key))});
        const auto [entry, is_new] = records_.try_emplace(row.path, row);
        if (is_new) return;
        TableBlock& block = entry->second;
        block.append(row);
        if (block.bytes() >= record_block_bytes) write(block);
    });
}

void Journal::flush(const Key& watermark) {
    // These tables are written even without rows, so that a trace has them all.
    write_events();
    write(rounds_);
    write(traffic_);
    write(loads_);
    write(moves_);
    if (names_.rows > 0) write(names_);
    for (auto& [path, block] : records_) {
        if (block.rows > 0) write(block);
    }
    error_.guard([&] { write_frame(JournalFrame::watermark, bytes_of(watermark)); });
}

void Journal::fall_asleep() {
    error_.guard([&] { write_frame(JournalFrame::asleep, {}); });
}

}  // namespace lazywarp::detail
