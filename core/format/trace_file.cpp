#include "core/format/trace_file.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/format/trace_layout.hpp"

namespace lazywarp::detail {
namespace {

using hdf5::check;
using hdf5::Handle;
using hdf5::type_of;

std::vector<const char*> pointers_to(const std::vector<std::string>& texts) {
    std::vector<const char*> pointers(texts.size());
    std::transform(texts.begin(), texts.end(), pointers.begin(),
                   [](const std::string& text) { return text.c_str(); });
    return pointers;
}

void set_attribute(hid_t owner, const char* name, hid_t type, const void* value, const Handle& space) {
    const Handle attribute(H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
    // An empty list of texts has no address, and nothing to write.
    if (value != nullptr) check(H5Awrite(attribute, type, value));
}

void set_attribute(hid_t owner, const char* name, hid_t type, const void* value) {
    set_attribute(owner, name, type, value, Handle(H5Screate(H5S_SCALAR)));
}

void set_attribute(hid_t owner, const char* name, const std::string& text) {
    const char* pointer = text.c_str();
    set_attribute(owner, name, hdf5::text_type(), &pointer);
}

void set_attribute(hid_t owner, const char* name, const std::vector<std::string>& texts) {
    const hsize_t count = texts.size();
    set_attribute(owner, name, hdf5::text_type(), pointers_to(texts).data(),
                  Handle(H5Screate_simple(1, &count, nullptr)));
}

void write_root_attributes(hid_t file, const TraceHeader& header) {
    const std::int64_t complete = header.complete ? 1 : 0;
    set_attribute(file, "format_version", H5T_NATIVE_INT64, &TraceHeader::format_version);
    set_attribute(file, "model", header.run.model);
    set_attribute(file, "parameters", header.run.parameters);
    set_attribute(file, "seed", H5T_NATIVE_UINT64, &header.run.seed);
    set_attribute(file, "objects", H5T_NATIVE_UINT64, &header.run.objects);
    set_attribute(file, "digest", fmt::format("{:016x}", header.digest));
    set_attribute(file, "stop_reason", header.stop_reason);
    set_attribute(file, "complete", H5T_NATIVE_INT64, &complete);
    set_attribute(file, "reached", H5T_NATIVE_DOUBLE, &header.reached);
    set_attribute(file, "filter", header.filter);
    set_attribute(file, "committed_before", H5T_NATIVE_UINT64, &header.before.committed);
    set_attribute(file, "digest_before", fmt::format("{:016x}", header.before.digest));
    set_attribute(file, "statistics", header.statistics);
    set_attribute(file, "summary", header.summary);
    if (!header.plots.empty()) set_attribute(file, "plots", header.plot_texts());
}

/// The properties that mark the name of a new group or dataset as UTF-8.
Handle utf8_names() {
    Handle links(H5Pcreate(H5P_LINK_CREATE));
    check(H5Pset_char_encoding(links, H5T_CSET_UTF8));
    return links;
}

Handle access_by(hid_t driver, std::uint64_t alignment) {
    Handle access = hdf5::file_access();
    check(H5Pset_driver(access, driver, nullptr));
    constexpr hsize_t least_aligned_size = 1;
    check(H5Pset_alignment(access, least_aligned_size, alignment));
    return access;
}

void append_rows(hid_t dataset, const Column& column, hsize_t first, hsize_t count) {
    const hsize_t length = first + count;
    check(H5Dset_extent(dataset, &length));
    const hdf5::Slab slab(dataset, first, count);
    const auto write = [&](const void* data) {
        check(H5Dwrite(dataset, type_of(column.type), slab.in_memory, slab.in_file, H5P_DEFAULT, data));
    };
    if (column.type != ColumnType::text) {
        write(column.data.data());
        return;
    }
    // HDF5 takes texts as pointers to strings that end in a NUL.
    std::vector<std::string> texts;
    for (ByteReader in(column.data); !in.empty();) texts.emplace_back(in.get_text());
    write(pointers_to(texts).data());
}

}  // namespace

TraceFile::TraceFile(const std::filesystem::path& path, bool compresses, std::uint64_t alignment)
    : driver_(hdf5::register_driver()),
      file_(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access_by(driver_, alignment))),
      compresses_(compresses) {
    Handle(H5Gcreate2(file_, "records", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)).close();
}

TraceFile::Table& TraceFile::table_for(const TableBlock& block) {
    if (!tables_.contains(block.path)) tables_.emplace(block.path, create_table(block));
    return tables_.at(block.path);
}

TraceFile::Table TraceFile::create_table(const TableBlock& block) {
    const Handle creation(H5Pcreate(H5P_GROUP_CREATE));
    // Readers show a model's columns in the order in which it gave them.
    if (is_record_table(block.path))
        check(H5Pset_link_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
    const Handle group(H5Gcreate2(file_, block.path.c_str(), utf8_names(), creation, H5P_DEFAULT));

    Table table{.shape = {block.path, {}}, .datasets = {}};
    for (const Column& column : block.columns) {
        table.shape.columns.push_back({column.name, column.type});
        // A journal's column of keys comes last, and gets no dataset.
        if (column.type == ColumnType::key) break;
        table.datasets.push_back(create_dataset(group, block.path, column));
    }
    return table;
}

// `ChunkFilter` must do just what these filters do, in their order.
Handle TraceFile::create_dataset(hid_t group, std::string_view table, const Column& column) const {
    const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
    const hsize_t chunk_rows = chunk_rows_of(table);
    check(H5Pset_chunk(creation, 1, &chunk_rows));
    if (compresses_ && column.type != ColumnType::text) {
        check(H5Pset_shuffle(creation));
        check(H5Pset_deflate(creation, trace_deflate_level));
    }
    if (has_checksum(table, column)) check(H5Pset_fletcher32(creation));

    const hsize_t rows = 0;
    const hsize_t most_rows = H5S_UNLIMITED;
    const Handle space(H5Screate_simple(1, &rows, &most_rows));
    return Handle(H5Dcreate2(group, column.name.c_str(), type_of(column.type), space, utf8_names(), creation,
                             H5P_DEFAULT));
}

std::size_t TraceFile::kinds_in(const TableBlock& block) {
    if (block.path != events_path || block.rows == 0) return 0;
    // The kinds are the last column.
    const auto* kinds = reinterpret_cast<const std::uint16_t*>(block.columns.back().data.data());
    return *std::max_element(kinds, kinds + block.rows) + 1U;
}

void TraceFile::append(const TableBlock& block) {
    // An empty block creates one of lazywarp's own tables, but none of a model's.
    if (block.rows == 0 && is_record_table(block.path)) return;
    Table& table = table_for(block);
    if (!table.shape.has_columns_of(block)) {
        append(block.arranged_like(table.shape));
        return;
    }
    if (block.rows == 0) return;
    for (std::size_t index = 0; index < table.datasets.size(); ++index) {
        append_rows(table.datasets[index], block.columns[index], table.shape.rows, block.rows);
    }
    table.shape.rows += block.rows;
    note_kinds(kinds_in(block));
    require_written();
}

std::vector<std::uint64_t> TraceFile::reserve(const TableBlock& shape, std::span<const std::uint64_t> sizes) {
    Table& table = table_for(shape);
    const hsize_t first = table.shape.rows;
    table.shape.rows += chunk_rows_of(shape.path);
    const hsize_t length = table.shape.rows;
    std::vector<std::uint64_t> offsets;
    for (std::size_t index = 0; index < sizes.size(); ++index) {
        check(H5Dset_extent(table.datasets[index], &length));
        offsets.push_back(hdf5::reserve_chunk(file_, table.datasets[index], first, sizes[index]));
    }
    return offsets;
}

std::vector<std::string> TraceFile::paths() const {
    std::vector<std::string> all;
    all.reserve(tables_.size());
    for (const auto& [path, table] : tables_) all.push_back(path);
    return all;
}

void TraceFile::close(const TraceHeader& header) {
    write_root_attributes(file_, header);
    if (tables_.contains(std::string(events_path))) {
        std::vector<std::string> names = header.kinds;
        names.resize(kinds_used_);
        set_attribute(Handle(H5Dopen2(file_, "/events/kind", H5P_DEFAULT)), "names", names);
    }
    for (auto& [path, table] : tables_) {
        for (Handle& dataset : table.datasets) dataset.close();
    }
    file_.close();
    require_written();
}

void TraceFile::require_written() const {
    const hdf5::WriteFault& fault = *write_fault_;
    if (fault) throw Error(*fault);
}

}  // namespace lazywarp::detail
