#include "core/format/trace_file.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/format/chunk_filter.hpp"
#include "core/format/journal.hpp"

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

Handle utf8_names() {
    Handle links(H5Pcreate(H5P_LINK_CREATE));
    check(H5Pset_char_encoding(links, H5T_CSET_UTF8));
    return links;
}

Handle access_by(hid_t driver, std::uint64_t alignment) {
    Handle access = hdf5::file_access();
    check(H5Pset_driver(access, driver, nullptr));
    check(H5Pset_alignment(access, 1, alignment));
    return access;
}

void append_rows(hid_t dataset, const Column& column, hsize_t first, hsize_t count) {
    const hsize_t length = first + count;
    check(H5Dset_extent(dataset, &length));
    const hdf5::Slab slab(dataset, first, count);
    const auto write = [&](const void* data) {
        check(H5Dwrite(dataset, type_of(column.type), slab.in_memory, slab.in_file, H5P_DEFAULT, data));
    };
    if (column.type != ColumnType::text) return write(column.data.data());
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

TraceFile::Table TraceFile::create_table(const TableBlock& block) {
    const Handle ordering(H5Pcreate(H5P_GROUP_CREATE));
    if (block.path.starts_with("/records/"))
        check(H5Pset_link_creation_order(ordering, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
    const Handle group(H5Gcreate2(file_, block.path.c_str(), utf8_names(), ordering, H5P_DEFAULT));
    const hsize_t empty = 0;
    const hsize_t unlimited = H5S_UNLIMITED;
    const hsize_t chunk = chunk_rows_of(block.path);
    const Handle space(H5Screate_simple(1, &empty, &unlimited));

    Table table{{block.path, {}, 0}, {}};
    for (const Column& column : block.columns) {
        table.shape.columns.push_back({column.name, column.type});
        if (column.type == ColumnType::key) break;
        const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
        check(H5Pset_chunk(creation, 1, &chunk));
        if (compresses_ && column.type != ColumnType::text) {
            check(H5Pset_shuffle(creation));
            check(H5Pset_deflate(creation, 1));
        }
        if (ChunkFilter::has_checksum(block.path, column)) check(H5Pset_fletcher32(creation));
        table.datasets.emplace_back(H5Dcreate2(group, column.name.c_str(), type_of(column.type), space,
                                               utf8_names(), creation, H5P_DEFAULT));
    }
    return table;
}

TraceFile::Table& TraceFile::table_for(const TableBlock& block) {
    const auto found = tables_.find(block.path);
    return found != tables_.end() ? found->second
                                  : tables_.emplace(block.path, create_table(block)).first->second;
}

std::uint64_t TraceFile::chunk_rows_of(std::string_view table) {
    constexpr std::uint64_t for_a_short_table = 1024;
    return table == "/events" ? Journal::block_rows : for_a_short_table;
}

std::size_t TraceFile::kinds_in(const TableBlock& block) {
    if (block.path != "/events" || block.rows == 0) return 0;
    const auto* kinds = reinterpret_cast<const std::uint16_t*>(block.columns.back().data.data());
    return *std::max_element(kinds, kinds + block.rows) + 1U;
}

void TraceFile::append(const TableBlock& block) {
    if (block.rows == 0 && block.path.starts_with("/records/")) return;
    Table& table = table_for(block);
    if (!table.shape.has_columns_of(block)) return append(block.arranged_like(table.shape));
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
    const std::int64_t complete = header.complete ? 1 : 0;
    set_attribute(file_, "format_version", H5T_NATIVE_INT64, &TraceHeader::format_version);
    set_attribute(file_, "model", header.run.model);
    set_attribute(file_, "parameters", header.run.parameters);
    set_attribute(file_, "seed", H5T_NATIVE_UINT64, &header.run.seed);
    set_attribute(file_, "objects", H5T_NATIVE_UINT64, &header.run.objects);
    set_attribute(file_, "digest", fmt::format("{:016x}", header.digest));
    set_attribute(file_, "stop_reason", header.stop_reason);
    set_attribute(file_, "complete", H5T_NATIVE_INT64, &complete);
    set_attribute(file_, "reached", H5T_NATIVE_DOUBLE, &header.reached);
    set_attribute(file_, "filter", header.filter);
    set_attribute(file_, "committed_before", H5T_NATIVE_UINT64, &header.before.committed);
    set_attribute(file_, "digest_before", fmt::format("{:016x}", header.before.digest));
    set_attribute(file_, "statistics", header.statistics);
    set_attribute(file_, "summary", header.summary);
    if (!header.plots.empty()) set_attribute(file_, "plots", header.plot_texts());
    if (tables_.contains("/events")) {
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
    if (*write_fault_) throw Error(**write_fault_);
}

}  // namespace lazywarp::detail
