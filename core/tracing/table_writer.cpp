#include "core/tracing/table_writer.hpp"

#include "comm/collectives.hpp"
#include "core/format/journal.hpp"

namespace lazywarp::detail {
namespace {

/// By path, a table's columns, and how many rows it has. They have no data.
using Shapes = std::map<std::string, TableBlock>;

Bytes encode_shapes(const Shapes& shapes) {
    Bytes out;
    for (auto [path, shape] : shapes) {
        put(out, shape.rows);
        shape.clear_rows();
        put_sized(out, shape.encode_head());
    }
    return out;
}

void add_shapes(Shapes& shapes, ByteView encoded) {
    for (ByteReader in(encoded); !in.empty();) {
        const auto rows = in.get<std::uint64_t>();
        const TableBlock shape = TableBlock::decode(in.get_sized());
        shapes.try_emplace(shape.path, shape).first->second.rows += rows;
    }
}

Shapes shapes_in(const std::filesystem::path& journal) {
    Shapes shapes;
    const auto is_new = [&](std::string_view path, std::uint64_t rows) {
        const auto known = shapes.find(std::string(path));
        if (known == shapes.end()) return true;
        known->second.rows += rows;
        return false;
    };
    read_rows_of(journal, is_new, [&](ByteView encoded) {
        TableBlock shape = TableBlock::decode(encoded);
        for (Column& column : shape.columns) column.data = {};
        shapes.emplace(shape.path, shape);
    });
    return shapes;
}

}  // namespace

std::vector<TableBlock> tables_for_all_ranks(comm::Transport& transport,
                                             const std::filesystem::path& journal) {
    Shapes own;
    // Whatever is wrong with the journal shows again when its rows are read.
    attempt([&] { own = shapes_in(journal); });
    const Bytes all = comm::reduce(transport, encode_shapes(own), [](Bytes& into, ByteView other) {
        Shapes both;
        add_shapes(both, into);
        add_shapes(both, other);
        into = encode_shapes(both);
    });
    Shapes shapes;
    add_shapes(shapes, comm::broadcast(transport, all));

    std::vector<TableBlock> tables;
    for (auto& [path, shape] : shapes) {
        // HDF5 keeps texts in a heap, to which only the rank that has the file open can add.
        const bool has_text = std::ranges::count(shape.columns, ColumnType::text, &Column::type) > 0;
        const bool has_free_order = path == "/events" || path.starts_with("/records/");
        if (has_text || !has_free_order || shape.rows < TraceFile::chunk_rows_of(path)) continue;
        shape.clear_rows();
        tables.push_back(std::move(shape));
    }
    return tables;
}

void TableWriter::guarded(const std::function<void()>& work) {
    if (!fault_) fault_ = attempt(work);
}

void TableWriter::add(const TableBlock& rows) {
    constexpr std::size_t rows_in_a_turn = 1 << 18;
    guarded([&] { gather(rows); });
    if (ready_ * chunk_rows_ >= rows_in_a_turn) take_turn(true);
}

void TableWriter::gather(const TableBlock& rows) {
    if (!shape_.has_columns_of(rows)) return gather(rows.arranged_like(shape_));
    for (std::uint64_t done = 0; done < rows.rows;) {
        const std::uint64_t count = std::min(rows.rows - done, chunk_rows_ - open_.rows);
        for (std::size_t index = 0; index < open_.columns.size(); ++index) {
            const std::size_t width = width_of(open_.columns[index].type);
            open_.columns[index].data.append(
                ByteView(rows.columns[index].data).subspan(done * width, count * width));
        }
        done += count;
        open_.rows += count;
        if (open_.rows == chunk_rows_) close_chunk();
    }
}

void TableWriter::close_chunk() {
    put(sizes_, TraceFile::kinds_in(open_));
    for (Column& column : open_.stored_columns()) {
        filter_.apply(open_.path, column);
        put(sizes_, std::uint64_t{column.data.size()});
    }
    if (chunks_.size() == ready_) chunks_.push_back(shape_);
    std::swap(open_, chunks_[ready_]);
    open_.clear_rows();
    ++ready_;
}

/// Empty after a fault.
Bytes TableWriter::reserve_for(ByteView sizes) {
    Bytes offsets;
    guarded([&] {
        std::vector<std::uint64_t> by_column(shape_.stored_columns().size());
        for (ByteReader in(sizes); !in.empty();) {
            file_->note_kinds(in.get<std::size_t>());
            for (std::uint64_t& size : by_column) size = in.get<std::uint64_t>();
            for (const std::uint64_t offset : file_->reserve(shape_, by_column)) put(offsets, offset);
        }
    });
    return fault_ ? Bytes() : offsets;
}

/// Collective: where each column of each ready chunk belongs.
Bytes TableWriter::ask_for_offsets() {
    Bytes own;
    if (ready_ > 0) {
        put(own, transport_.rank());
        put_sized(own, sizes_);
    }
    const Bytes requests = comm::concatenate(transport_, std::move(own));
    if (transport_.rank() != 0) return ready_ > 0 ? transport_.receive(0) : Bytes();

    Bytes own_offsets;
    for (ByteReader in(requests); !in.empty();) {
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

bool TableWriter::take_turn(bool has_more) {
    const Bytes offsets = ask_for_offsets();
    ready_ = 0;
    sizes_.clear();
    const bool goes_on = comm::any(transport_, has_more);
    guarded([&] {
        if (!output_) output_.emplace(path_, File::Mode::update);
        auto chunk = chunks_.begin();
        for (ByteReader in(offsets); !in.empty(); ++chunk) {
            for (const Column& column : chunk->stored_columns())
                output_->write_at(in.get<std::uint64_t>(), column.data);
        }
        output_->start_sync();
    });
    return goes_on;
}

std::optional<Fault> TableWriter::finish() {
    while (take_turn(false)) continue;
    // What is too little for a chunk goes up the tree, and joins the rest of each rank on the way.
    const comm::Tree tree(transport_);
    for (const int child : tree.children) {
        const Bytes rest = transport_.receive(child);
        guarded([&] { gather(TableBlock::decode(rest)); });
    }
    if (fault_) open_.clear_rows();
    if (tree.parent >= 0) transport_.send(tree.parent, open_.encode());
    take_turn(false);
    guarded([&] {
        if (file_ != nullptr && open_.rows > 0) file_->append(open_);
        output_->sync();
    });
    return fault_;
}

}  // namespace lazywarp::detail
