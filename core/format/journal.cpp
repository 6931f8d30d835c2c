#include "core/format/journal.hpp"

#include <lazywarp/error.hpp>

namespace lazywarp::detail {

namespace {

/// Calls `visit(file, type, offset, size)`.
void for_each_frame(
    const std::filesystem::path& path,
    const std::function<void(const File&, JournalFrame, std::uint64_t, std::uint64_t)>& visit) {
    const File file(path, File::Mode::read);
    std::array<std::byte, journal_magic.size()> magic{};
    std::int64_t version = 0;
    if (!file.read_at(0, magic) || !file.read_value(magic.size(), version)) return;
    if (text_of(magic) != journal_magic) throw Error(path.string() + " is not part of a lazywarp trace");
    if (version != TraceHeader::format_version)
        throw Error(path.string() + " has a newer format than this lazywarp reads");
    const std::uint64_t end = file.size();
    std::array<std::uint64_t, 2> head{};
    for (std::uint64_t at = magic.size() + sizeof version; file.read_value(at, head);
         at += sizeof head + head[1]) {
        if (head[1] > end - at - sizeof head) return;
        visit(file, static_cast<JournalFrame>(head[0]), at + sizeof head, head[1]);
    }
}

ByteView read_into(Bytes& bytes, const File& file, std::uint64_t offset, std::uint64_t size) {
    bytes.clear();
    file.read_at(offset, {bytes.extend(size), size});
    return bytes;
}

}  // namespace

void read_journal(const std::filesystem::path& path,
                  const std::function<void(JournalFrame, ByteView)>& visit) {
    Bytes bytes;
    for_each_frame(path, [&](const File& file, JournalFrame type, std::uint64_t offset, std::uint64_t size) {
        visit(type, read_into(bytes, file, offset, size));
    });
}

void read_rows_of(const std::filesystem::path& path,
                  const std::function<bool(std::string_view, std::uint64_t)>& is_wanted,
                  const std::function<void(ByteView)>& visit) {
    Bytes bytes;
    for_each_frame(path, [&](const File& file, JournalFrame type, std::uint64_t offset, std::uint64_t size) {
        std::uint64_t length = 0;
        if (type != JournalFrame::rows || !file.read_value(offset, length)) return;
        ByteReader in(read_into(bytes, file, offset, std::min(size, length + 2 * sizeof length)));
        const std::string_view table = in.get_text();
        if (is_wanted(table, in.get<std::uint64_t>())) visit(read_into(bytes, file, offset, size));
    });
}

Journal::Journal(const std::filesystem::path& path, const TraceHeader& header, TraceFilter filter,
                 std::vector<std::uint16_t> kind_numbers)
    : file_(path, File::Mode::create),
      filter_(std::move(filter)),
      keeps_events_(filter_.keeps_table("/events")),
      kind_numbers_(std::move(kind_numbers)),
      events_(events_table()),
      rounds_{"/gvt",
              {{"rank", ColumnType::int64},
               {"wall_seconds", ColumnType::float64},
               {"gvt", ColumnType::float64},
               {"committed", ColumnType::uint64},
               {"rolled_back", ColumnType::uint64},
               {"memory_bytes", ColumnType::uint64}}},
      traffic_{"/traffic",
               {{"from", ColumnType::int64}, {"to", ColumnType::int64}, {"events", ColumnType::uint64}}} {
    file_.write(std::as_bytes(std::span(journal_magic)));
    file_.write(bytes_of(TraceHeader::format_version));
    const Bytes encoded = header.encode();
    write_frame(JournalFrame::header, encoded.size(), encoded);
    flush(Key::first());
}

void Journal::guarded(const std::function<void()>& work) {
    if (fault_) return;
    try {
        work();
    } catch (const Error& error) {
        fault_ = error.what();
    }
}

void Journal::write_frame(JournalFrame type, std::size_t size, ByteView start) {
    Bytes frame(bytes_of(type));
    put(frame, std::uint64_t{size});
    frame.append(start);
    file_.write(frame);
}

void Journal::write(TableBlock& block) {
    guarded([&] {
        if (!filter_.keeps_table(block.path)) return;
        const Bytes head = block.encode_head();
        write_frame(JournalFrame::rows, head.size() + block.bytes(), head);
        for (const Column& column : block.columns) file_.write(column.data);
    });
    block.clear_rows();
}

void Journal::write_events() {
    events_.rows = std::exchange(event_rows_, 0);
    for (Column& column : events_.columns)
        column.data.drop_back(column.data.size() - events_.rows * width_of(column.type));
    write(events_);
    for (Column& column : events_.columns) column.data.extend(block_rows * width_of(column.type));
}

void Journal::add_row(TableBlock& block, ByteView cells) {
    ByteReader fields(cells);
    for (Column& column : block.columns) column.data.append(take_cell(fields, column.type));
    if (++block.rows == block_rows) write(block);
}

void Journal::add_round(const Round& round) {
    constexpr double flush_seconds = 0.05;
    add_row(rounds_, bytes_of(round));
    if (round.wall_seconds - last_flushed_ < flush_seconds) return;
    last_flushed_ = round.wall_seconds;
    flush({round.gvt, 0, 0, 0});
}

void Journal::add_move(const Move& move, std::string_view reason) {
    Bytes row(bytes_of(move));
    put_text(row, reason);
    add_row(moves_, row);
}

void Journal::add_name(ObjectId object, std::string_view name) {
    if (!filter_.keeps_object(object)) return;
    require_storable_text(name, "an object's name");
    put(names_.columns[0].data, std::uint64_t{object});
    put_text(names_.columns[1].data, name);
    if (++names_.rows == block_rows) write(names_);
}

void Journal::add_record(const Key& key, ObjectId object, Time time, ByteView record) {
    constexpr std::size_t block_bytes = std::size_t{256} << 10;
    if (!filter_.keeps(time, object)) return;
    guarded([&] {
        TableBlock row = TableBlock::decode(record);
        row.columns.push_back({"", ColumnType::key, Bytes(bytes_of(key))});
        const auto [entry, is_new] = records_.try_emplace(row.path, row);
        TableBlock& block = entry->second;
        if (is_new) return;
        block.append(row);
        if (block.bytes() >= block_bytes) write(block);
    });
}

void Journal::flush(const Key& watermark) {
    write_events();
    write(rounds_);
    write(traffic_);
    write(loads_);
    write(moves_);
    if (names_.rows > 0) write(names_);
    for (auto& [path, block] : records_) {
        if (block.rows > 0) write(block);
    }
    guarded([&] { write_frame(JournalFrame::watermark, sizeof watermark, bytes_of(watermark)); });
}

void Journal::fall_asleep() {
    guarded([&] { write_frame(JournalFrame::asleep, 0, {}); });
}

}  // namespace lazywarp::detail
