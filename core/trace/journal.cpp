#include "core/trace/journal.hpp"

#include <lazywarp/error.hpp>

namespace lazywarp::detail {

Journal::Journal(const std::filesystem::path& path, std::vector<std::uint16_t> kind_numbers)
    : file_(path, File::Mode::create),
      kind_numbers_(std::move(kind_numbers)),
      events_{"/events",
              {{"time", ColumnType::float64},
               {"depth", ColumnType::uint32},
               {"sender", ColumnType::uint32},
               {"count", ColumnType::uint64},
               {"target", ColumnType::uint32},
               {"kind", ColumnType::uint16}}},
      rounds_{"/gvt",
              {{"rank", ColumnType::int64},
               {"wall_seconds", ColumnType::float64},
               {"gvt", ColumnType::float64},
               {"committed", ColumnType::uint64},
               {"rolled_back", ColumnType::uint64},
               {"memory_bytes", ColumnType::uint64}}} {}

void Journal::guarded(const std::function<void()>& work) {
    if (fault_) return;
    try {
        work();
    } catch (const Error& error) {
        fault_ = error.what();
    }
}

void Journal::write(TableBlock& block) {
    guarded([&] {
        const Bytes head = block.encode_head();
        Bytes frame;
        put(frame, std::uint64_t{head.size() + block.bytes()});
        frame.append(head);
        file_.write(frame);
        for (const Column& column : block.columns) file_.write(column.data);
    });
    block.clear_rows();
}

void Journal::add_round(const Round& round) {
    ByteReader fields(bytes_of(round));
    for (Column& column : rounds_.columns) column.data.append(fields.take(sizeof(std::uint64_t)));
    if (++rounds_.rows == block_rows) write(rounds_);
}

void Journal::add_record(ByteView record) {
    constexpr std::size_t block_bytes = std::size_t{256} << 10;
    guarded([&] {
        const TableBlock row = TableBlock::decode(record);
        const auto [entry, is_new] = records_.try_emplace(row.path, row);
        TableBlock& block = entry->second;
        if (is_new) return;
        if (!block.has_columns_of(row)) reject_columns(row);
        for (std::size_t index = 0; index < row.columns.size(); ++index) {
            block.columns[index].data.append(row.columns[index].data);
        }
        ++block.rows;
        if (block.bytes() >= block_bytes) write(block);
    });
}

void Journal::flush() {
    write(events_);
    write(rounds_);
    for (auto& [path, block] : records_) write(block);
}

void Journal::replay(const std::function<void(ByteView)>& visit) const {
    Bytes block;
    std::uint64_t size = 0;
    for (std::uint64_t at = 0; file_.read_at(at, std::as_writable_bytes(std::span(&size, 1)));
         at += sizeof size + size) {
        block.clear();
        if (!file_.read_at(at + sizeof size, {block.extend(size), size})) {
            throw Error(file_.path().string() + " ends too early");
        }
        visit(block);
    }
}

}  // namespace lazywarp::detail
