#include "core/run/event_writer.hpp"

#include "comm/collectives.hpp"
#include "core/format/journal.hpp"

namespace lazywarp::detail {

void EventWriter::guarded(const std::function<void()>& work) {
    if (!fault_) fault_ = attempt(work);
}

void EventWriter::add(const TableBlock& events) {
    constexpr std::size_t chunks_in_a_turn = 16;
    guarded([&] { gather(events); });
    if (ready_.size() >= chunks_in_a_turn) take_turn(true);
}

void EventWriter::gather(const TableBlock& events) {
    if (!open_.has_columns_of(events)) reject_columns(events, open_);
    for (std::uint64_t done = 0; done < events.rows;) {
        const std::uint64_t rows = std::min(events.rows - done, Journal::block_rows - open_.rows);
        for (std::size_t index = 0; index < open_.columns.size(); ++index) {
            const std::size_t width = width_of(open_.columns[index].type);
            open_.columns[index].data.append(
                ByteView(events.columns[index].data).subspan(done * width, rows * width));
        }
        done += rows;
        if ((open_.rows += rows) == Journal::block_rows) close_chunk();
    }
}

void EventWriter::close_chunk() {
    const auto* kinds = reinterpret_cast<const std::uint16_t*>(open_.columns.back().data.data());
    TraceFile::EventChunks chunk{{}, *std::max_element(kinds, kinds + open_.rows)};
    for (std::size_t index = 0; index < chunk.sizes.size(); ++index) {
        filter_.apply(open_.columns[index]);
        chunk.sizes[index] = static_cast<std::uint32_t>(open_.columns[index].data.size());
    }
    if (chunks_.size() == ready_.size()) chunks_.push_back(events_table());
    std::swap(open_, chunks_[ready_.size()]);
    open_.clear_rows();
    ready_.push_back(chunk);
}

/// Empty after a fault.
Bytes EventWriter::reserve_for(ByteView chunks) {
    Bytes offsets;
    guarded([&] {
        for (ByteReader in(chunks); !in.empty();)
            put(offsets, file_->reserve(in.get<TraceFile::EventChunks>()));
    });
    return fault_ ? Bytes() : offsets;
}

bool EventWriter::take_turn(bool has_more) {
    Bytes own;
    if (!ready_.empty()) put(own, transport_.rank()), put_sized(own, std::as_bytes(std::span(ready_)));
    const Bytes all = comm::concatenate(transport_, std::move(own));
    Bytes offsets;
    if (transport_.rank() != 0 && !ready_.empty()) offsets = transport_.receive(0);
    for (ByteReader in(all); transport_.rank() == 0 && !in.empty();) {
        const int rank = in.get<int>();
        Bytes reserved = reserve_for(in.get_sized());
        rank == 0 ? offsets.swap(reserved) : transport_.send(rank, reserved);
    }
    ready_.clear();
    const bool goes_on = comm::any(transport_, has_more);
    guarded([&] {
        if (!output_) output_.emplace(path_, File::Mode::update);
        auto chunk = chunks_.begin();
        for (ByteReader in(offsets); !in.empty(); ++chunk) {
            for (const Column& column : chunk->columns)
                output_->write_at(in.get<std::uint64_t>(), column.data);
        }
        output_->start_sync();
    });
    return goes_on;
}

std::optional<Fault> EventWriter::finish() {
    while (take_turn(false)) continue;
    // What is too little for a chunk goes up the tree, and joins the rest of each rank on the way.
    const comm::Tree tree(transport_);
    for (const int child : tree.children) {
        const Bytes rest = transport_.receive(child);
        guarded([&] { gather(TableBlock::decode(rest)); });
    }
    if (fault_) open_.clear_rows();
    Bytes rest = open_.encode_head();
    for (const Column& column : open_.columns) rest.append(column.data);
    if (tree.parent >= 0) transport_.send(tree.parent, rest);
    take_turn(false);
    guarded([&] {
        if (file_ != nullptr && open_.rows > 0) file_->append(open_);
        output_->sync();
    });
    return fault_;
}

}  // namespace lazywarp::detail
