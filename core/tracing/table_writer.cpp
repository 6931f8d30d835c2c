#include "core/tracing/table_writer.hpp"

#include <algorithm>

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

/// A rank takes a turn once it has so many rows ready. More would take more memory, and fewer would have the
/// ranks wait for each other more often.
constexpr std::size_t rows_in_a_turn = 1 << 18;

}  // namespace

void TableWriter::unless_failed(const std::function<void()>& work) {
    if (!fault_) fault_ = attempt(work);
}

void TableWriter::add(const TableBlock& rows) {
    unless_failed([&] { add_to_chunks(rows); });
    if (ready_count_ * chunk_rows_ >= rows_in_a_turn) take_turn(/*may_have_more=*/true);
}

void TableWriter::add_to_chunks(const TableBlock& rows) {
    if (!shape_.has_columns_of(rows)) {
        add_to_chunks(rows.arranged_like(shape_));
        return;
    }
    std::uint64_t done = 0;
    while (done < rows.rows) {
        const std::uint64_t count = std::min(rows.rows - done, chunk_rows_ - open_chunk_.rows);
        for (std::size_t index = 0; index < open_chunk_.columns.size(); ++index) {
            Column& column = open_chunk_.columns[index];
            const std::size_t width = width_of(column.type);
            column.data.append(ByteView(rows.columns[index].data).subspan(done * width, count * width));
        }
        done += count;
        open_chunk_.rows += count;
        if (open_chunk_.rows == chunk_rows_) close_chunk();
    }
}

void TableWriter::close_chunk() {
    put(ready_sizes_, TraceFile::kinds_in(open_chunk_));
    for (Column& column : open_chunk_.stored_columns()) {
        filter_.apply(open_chunk_.path, column);
        put(ready_sizes_, std::uint64_t{column.data.size()});
    }
    if (chunks_.size() == ready_count_) chunks_.push_back(shape_);
    std::swap(open_chunk_, chunks_[ready_count_]);
    open_chunk_.clear_rows();
    ++ready_count_;
}

bool TableWriter::take_turn(bool may_have_more) {
    const Bytes offsets = ask_for_offsets();
    ready_count_ = 0;
    ready_sizes_.clear();
    const bool any_may_have_more = comm::any(transport_, may_have_more);
    unless_failed([&] { write_chunks_at(offsets); });
    return any_may_have_more;
}

Bytes TableWriter::ask_for_offsets() {
    const bool has_chunks = ready_count_ > 0;
    Bytes own_request;
    if (has_chunks) {
        put(own_request, transport_.rank());
        put_sized(own_request, ready_sizes_);
    }
    const Bytes requests = comm::concatenate(transport_, std::move(own_request));
    if (transport_.rank() != 0) {
        if (!has_chunks) return {};
        return transport_.receive(0);
    }

    Bytes own_offsets;
    ByteReader in(requests);
    while (!in.empty()) {
        const int rank = in.get<int>();
        Bytes offsets = reserve_for(in.get_sized());
        if (rank == 0) {
            own_offsets = std::move(offsets);
        } else {
            transport_.send(rank, offsets);
        }
    }
    return own_offsets;
}

Bytes TableWriter::reserve_for(ByteView sizes) {
    Bytes offsets;
    unless_failed([&] {
        std::vector<std::uint64_t> column_sizes(shape_.stored_columns().size());
        ByteReader in(sizes);
        while (!in.empty()) {
            file_->note_kinds(in.get<std::size_t>());
            for (std::uint64_t& size : column_sizes) size = in.get<std::uint64_t>();
            for (const std::uint64_t offset : file_->reserve(shape_, column_sizes)) put(offsets, offset);
        }
    });
    if (fault_) offsets.clear();
    return offsets;
}

void TableWriter::write_chunks_at(ByteView offsets) {
    if (!output_) output_.emplace(path_, File::Mode::update);
    ByteReader in(offsets);
    for (std::size_t index = 0; !in.empty(); ++index) {
        for (const Column& column : chunks_[index].stored_columns())
            output_->write_at(in.get<std::uint64_t>(), column.data);
    }
    output_->start_sync();
}

// Only the last chunk of a dataset may be short. So the ranks' odd rows go up the tree, and fill further
// chunks on the way.
void TableWriter::pass_rest_to_parent() {
    const comm::Tree tree(transport_);
    for (const int child : tree.children) {
        const Bytes rest = transport_.receive(child);
        unless_failed([&] { add_to_chunks(TableBlock::decode(rest)); });
    }
    // A fault may have left the columns unequal, which the parent could not decode.
    if (fault_) open_chunk_.clear_rows();
    if (tree.parent >= 0) transport_.send(tree.parent, open_chunk_.encode());
}

std::optional<Fault> TableWriter::finish() {
    // A rank that has added all its rows still takes part in the turns of those that have not.
    bool others_are_adding = true;
    while (others_are_adding) others_are_adding = take_turn(/*may_have_more=*/false);
    pass_rest_to_parent();
    take_turn(/*may_have_more=*/false);
    unless_failed([&] {
        if (file_ != nullptr && open_chunk_.rows > 0) file_->append(open_chunk_);
        output_->sync();
    });
    return fault_;
}

}  // namespace lazywarp::detail
