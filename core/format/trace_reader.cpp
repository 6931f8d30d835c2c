#include "core/format/trace_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>

#include "core/format/file.hpp"
#include "core/format/trace_filter.hpp"
#include "core/format/trace_layout.hpp"
#include "core/format/trace_parts.hpp"

namespace lazywarp::detail {
namespace {

/// Has `read(pointers)` fetch `count` strings, which HDF5 allocates. It copies them and frees HDF5's.
template <class Reader>
std::vector<std::string> read_texts(std::size_t count, Reader read) {
    std::vector<char*> pointers(count);
    if (count > 0) hdf5::check(read(pointers.data()));
    std::vector<std::string> texts;
    for (char* pointer : pointers) {
        texts.emplace_back(pointer != nullptr ? pointer : "");
        H5free_memory(pointer);
    }
    return texts;
}

std::size_t length_of(const hdf5::Handle& space) {
    return static_cast<std::size_t>(hdf5::check(H5Sget_simple_extent_npoints(space)));
}

std::vector<std::string> texts_attribute(hid_t file, const char* owner, const char* name) {
    const hdf5::Handle attribute(H5Aopen_by_name(file, owner, name, H5P_DEFAULT, H5P_DEFAULT));
    return read_texts(length_of(hdf5::Handle(H5Aget_space(attribute))),
                      [&](void* to) { return H5Aread(attribute, hdf5::text_type(), to); });
}

template <class T>
T number_attribute(hid_t file, const char* name, hid_t type) {
    const hdf5::Handle attribute(H5Aopen(file, name, H5P_DEFAULT));
    if (length_of(hdf5::Handle(H5Aget_space(attribute))) != 1)
        throw Error(fmt::format("{} is not one number", name));
    T value{};
    hdf5::check(H5Aread(attribute, type, &value));
    return value;
}

/// The names of a group's members: in the order in which they were made, if the group has kept that, and else
/// in alphabetical order.
std::vector<std::string> names_in(hid_t file, const std::string& path) {
    const hdf5::Handle group(H5Gopen2(file, path.c_str(), H5P_DEFAULT));
    unsigned ordering = 0;
    hdf5::check(H5Pget_link_creation_order(hdf5::Handle(H5Gget_create_plist(group)), &ordering));
    const H5_index_t index = (ordering & H5P_CRT_ORDER_TRACKED) != 0 ? H5_INDEX_CRT_ORDER : H5_INDEX_NAME;
    std::vector<std::string> names;
    const auto add = [](hid_t, const char* name, const H5L_info_t*, void* list) -> herr_t {
        static_cast<std::vector<std::string>*>(list)->emplace_back(name);
        return 0;
    };
    hdf5::check(H5Literate(group, index, H5_ITER_INC, nullptr, add, &names));
    return names;
}

/// Outside /events, all numbers are read as 64 bits wide. HDF5 converts any that are not.
ColumnType column_type_of(hid_t dataset) {
    const hdf5::Handle type(H5Dget_type(dataset));
    if (H5Tget_class(type) == H5T_STRING) return ColumnType::text;
    if (H5Tget_class(type) == H5T_FLOAT) return ColumnType::float64;
    return H5Tget_sign(type) == H5T_SGN_NONE ? ColumnType::uint64 : ColumnType::int64;
}

hdf5::Handle open_column(hid_t file, const std::string& table, const Column& column) {
    const std::string path = table + '/' + column.name;
    return hdf5::Handle(H5Dopen2(file, path.c_str(), H5P_DEFAULT));
}

/// The columns of a table, with their types. Those of /events are fixed, as `event_in` counts on their order.
TableBlock read_columns(hid_t file, const std::string& path) {
    if (path == events_path) return events_table();
    TableBlock table{path, {}};
    for (const std::string& name : names_in(file, path)) {
        Column column{name, {}};
        column.type = column_type_of(open_column(file, path, column));
        table.columns.push_back(std::move(column));
    }
    return table;
}

TableBlock read_shape(hid_t file, const std::string& path) {
    TableBlock table = read_columns(file, path);
    std::optional<std::uint64_t> rows;
    for (const Column& column : table.columns) {
        const hdf5::Handle space(H5Dget_space(open_column(file, path, column)));
        if (!rows) rows = length_of(space);
        if (H5Sget_simple_extent_ndims(space) != 1 || length_of(space) != *rows)
            throw Error(fmt::format("the columns of {} differ in shape", path));
    }
    table.rows = rows.value_or(0);
    return table;
}

/// Replaces the column's data with these rows of its dataset.
void read_rows(hid_t dataset, Column& column, hsize_t first, hsize_t count) {
    const hdf5::Slab slab(dataset, first, count);
    const auto read = [&](void* to) {
        return H5Dread(dataset, hdf5::type_of(column.type), slab.in_memory, slab.in_file, H5P_DEFAULT, to);
    };
    column.data.clear();
    if (column.type != ColumnType::text) {
        hdf5::check(read(column.data.extend(count * width_of(column.type))));
        return;
    }
    for (const std::string& text : read_texts(count, read)) put_text(column.data, text);
}

}  // namespace

TraceReader::TraceReader(const std::filesystem::path& path) : path_(path) {
    require_hdf5_file();
    reject_on_failure([&] {
        file_.emplace(H5Fopen(path.c_str(), H5F_ACC_RDONLY, hdf5::file_access()));
        read_header();
        read_shapes();
        const bool has_events = find(std::string(events_path)) != nullptr;
        if (has_events) header_.kinds = texts_attribute(*file_, "/events/kind", "names");
    });
}

void TraceReader::require_hdf5_file() const {
    try {
        // For a file that cannot be read at all, this gives the system's own reason.
        File(path_, File::Mode::read).value_at<std::byte>(0);
    } catch (const Error& error) {
        std::error_code ignored;
        const bool has_parts = std::filesystem::is_directory(TraceParts(path_).folder, ignored);
        const std::string hint = has_parts ? "; if its run was killed, use 'trace recover'" : "";
        throw UsageError(error.what() + hint);
    }
    if (H5Fis_hdf5(path_.c_str()) <= 0) reject("is not a lazywarp trace");
}

void TraceReader::reject(const std::string& what) const { throw UsageError(path_.string() + ' ' + what); }

void TraceReader::reject_on_failure(const std::function<void()>& work) const {
    try {
        work();
    } catch (const UsageError&) {
        throw;
    } catch (const std::exception& error) {
        reject(fmt::format("is cut short or corrupt: {}", error.what()));
    }
}

void TraceReader::read_header() {
    const hid_t file = *file_;
    const auto has = [&](const char* name) { return hdf5::check(H5Aexists(file, name)) > 0; };
    if (!has("format_version")) reject("is not a lazywarp trace");
    const auto version = number_attribute<std::int64_t>(file, "format_version", H5T_NATIVE_INT64);
    if (version > TraceHeader::format_version) {
        reject(fmt::format("has trace format {}, but this lazywarp reads only up to {}; use a newer one",
                           version, TraceHeader::format_version));
    }
    const auto text = [&](const char* name) { return texts_attribute(file, "/", name).at(0); };
    const auto integer = [&](const char* name) {
        return number_attribute<std::uint64_t>(file, name, H5T_NATIVE_UINT64);
    };
    const auto hexadecimal = [&](const char* name) { return std::stoull(text(name), nullptr, 16); };
    header_.run = {text("model"), text("parameters"), integer("seed"), integer("objects")};
    header_.filter = text("filter");
    header_.before = {.committed = integer("committed_before"), .digest = hexadecimal("digest_before")};
    header_.digest = hexadecimal("digest");
    header_.stop_reason = text("stop_reason");
    header_.reached = number_attribute<double>(file, "reached", H5T_NATIVE_DOUBLE);
    if (has("statistics")) header_.statistics = text("statistics");
    if (has("plots")) header_.set_plots(texts_attribute(file, "/", "plots"));
    header_.summary = text("summary");
    header_.complete = integer("complete") != 0;
}

void TraceReader::read_shapes() {
    for (const std::string& name : names_in(*file_, "/")) {
        // Any other group is passed over, since a later version or the user may have added it.
        const bool is_known = std::find(own_tables.begin(), own_tables.end(), name) != own_tables.end();
        if (is_known) tables_.push_back(read_shape(*file_, '/' + name));
    }
    for (const std::string& name : names_in(*file_, "/records"))
        tables_.push_back(read_shape(*file_, std::string(record_path_prefix) + name));
}

const TableBlock* TraceReader::find(const std::string& path) const {
    const auto found = std::find_if(tables_.begin(), tables_.end(),
                                    [&](const TableBlock& table) { return table.path == path; });
    return found != tables_.end() ? &*found : nullptr;
}

void TraceReader::scan(const std::string& table, const std::function<void(const TableBlock&)>& visit,
                       Digest digest) const {
    const TableBlock* shape = find(table);
    if (shape == nullptr) return;
    std::vector<hdf5::Handle> datasets;
    reject_on_failure([&] {
        for (const Column& column : shape->columns) datasets.push_back(open_column(*file_, table, column));
    });

    // This is a whole number of chunks in any table, so none is read twice.
    constexpr std::uint64_t rows_at_a_time = event_chunk_rows;
    const bool is_events = table == events_path;
    Totals totals = header_.before;
    TableBlock block = *shape;
    for (std::uint64_t first = 0; first < shape->rows; first += block.rows) {
        block.rows = std::min(rows_at_a_time, shape->rows - first);
        reject_on_failure([&] {
            for (std::size_t index = 0; index < datasets.size(); ++index)
                read_rows(datasets[index], block.columns[index], first, block.rows);
        });
        if (is_events) check_events(block, totals);
        visit(block);
    }

    // The digest covers all events, so it cannot be checked if a filter has left some out.
    const bool checks_digest = is_events && digest == Digest::check && header_.filter.empty();
    if (checks_digest && totals.digest != header_.digest)
        reject("is corrupt: its events do not match its digest");
}

void TraceReader::check_events(const TableBlock& events, Totals& totals) const {
    for (std::size_t row = 0; row < events.rows; ++row) {
        const EventId event = event_in(events, row);
        if (kind_in(events, row) >= header_.kinds.size() || event.target >= header_.run.objects)
            reject("is corrupt: an event has an unknown kind or target");
        totals.add(event);
    }
}

}  // namespace lazywarp::detail
