#include "core/format/trace_reader.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/format/journal.hpp"
#include "core/format/trace_parts.hpp"

namespace lazywarp::detail {
namespace {

/// Calls `read` to fill `count` strings of HDF5's own allocation.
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

/// In the order in which they were made, if the group has kept that, and else in that of their names.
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

ColumnType column_type_of(hid_t dataset) {
    const hdf5::Handle type(H5Dget_type(dataset));
    if (H5Tget_class(type) == H5T_STRING) return ColumnType::text;
    if (H5Tget_class(type) == H5T_FLOAT) return ColumnType::float64;
    return H5Tget_sign(type) == H5T_SGN_NONE ? ColumnType::uint64 : ColumnType::int64;
}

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
    try {
        File(path, File::Mode::read).read_value(0, header_.digest);
    } catch (const Error& error) {
        std::error_code ignored;
        const bool has_parts = std::filesystem::is_directory(TraceParts(path).folder, ignored);
        throw UsageError(error.what() +
                         std::string(has_parts ? "; if its run was killed, use 'trace recover'" : ""));
    }
    if (H5Fis_hdf5(path.c_str()) <= 0) reject("is not a lazywarp trace");
    reading([&] {
        file_.emplace(H5Fopen(path.c_str(), H5F_ACC_RDONLY, hdf5::file_access()));
        read_header();
        for (const std::string& name : names_in(*file_, "/")) {
            if (std::find(own_tables.begin(), own_tables.end(), name) != own_tables.end())
                add_table('/' + name);
        }
        for (const std::string& name : names_in(*file_, "/records")) add_table("/records/" + name);
        if (find("/events") != nullptr) header_.kinds = texts_attribute(*file_, "/events/kind", "names");
    });
}

void TraceReader::reject(const std::string& what) const { throw UsageError(path_.string() + ' ' + what); }

void TraceReader::reading(const std::function<void()>& work) const {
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
    if (hdf5::check(H5Aexists(file, "format_version")) == 0) reject("is not a lazywarp trace");
    const auto version = number_attribute<std::int64_t>(file, "format_version", H5T_NATIVE_INT64);
    if (version > TraceHeader::format_version) {
        reject(fmt::format("has trace format {}, but this lazywarp reads only up to {}; use a newer one",
                           version, TraceHeader::format_version));
    }
    const auto text = [&](const char* name) { return texts_attribute(file, "/", name).at(0); };
    const auto whole = [&](const char* name) {
        return number_attribute<std::uint64_t>(file, name, H5T_NATIVE_UINT64);
    };
    header_.run = {text("model"), text("parameters"), whole("seed"), whole("objects")};
    header_.filter = text("filter");
    header_.before = {whole("committed_before"), std::stoull(text("digest_before"), nullptr, 16)};
    header_.digest = std::stoull(text("digest"), nullptr, 16);
    header_.stop_reason = text("stop_reason");
    header_.reached = number_attribute<double>(file, "reached", H5T_NATIVE_DOUBLE);
    if (hdf5::check(H5Aexists(file, "statistics")) > 0) header_.statistics = text("statistics");
    if (hdf5::check(H5Aexists(file, "plots")) > 0) header_.set_plots(texts_attribute(file, "/", "plots"));
    header_.summary = text("summary");
    header_.complete = whole("complete") != 0;
}

void TraceReader::add_table(const std::string& path) {
    TableBlock table = path == "/events" ? events_table() : TableBlock{path, {}};
    if (table.columns.empty()) {
        for (const std::string& name : names_in(*file_, path)) table.columns.push_back({name, {}});
    }
    for (Column& column : table.columns) {
        const hdf5::Handle dataset(H5Dopen2(*file_, (path + '/' + column.name).c_str(), H5P_DEFAULT));
        if (path != "/events") column.type = column_type_of(dataset);
        const hdf5::Handle space(H5Dget_space(dataset));
        if (H5Sget_simple_extent_ndims(space) != 1 ||
            (&column != table.columns.data() && length_of(space) != table.rows)) {
            throw Error(fmt::format("the columns of {} differ in shape", path));
        }
        table.rows = length_of(space);
    }
    tables_.push_back(std::move(table));
}

const TableBlock* TraceReader::find(const std::string& path) const {
    const auto found = std::find_if(tables_.begin(), tables_.end(),
                                    [&](const TableBlock& table) { return table.path == path; });
    return found != tables_.end() ? &*found : nullptr;
}

void TraceReader::scan(const std::string& table, const std::function<void(const TableBlock&)>& visit,
                       bool checks_digest) const {
    const TableBlock* shape = find(table);
    if (shape == nullptr) return;
    TableBlock block = *shape;
    std::vector<hdf5::Handle> datasets;
    reading([&] {
        for (const Column& column : block.columns)
            datasets.emplace_back(H5Dopen2(*file_, (table + '/' + column.name).c_str(), H5P_DEFAULT));
    });
    const bool is_events = table == "/events";
    Totals totals = header_.before;
    for (std::uint64_t first = 0; first < shape->rows; first += block.rows) {
        block.rows = std::min<std::uint64_t>(Journal::block_rows, shape->rows - first);
        reading([&] {
            for (std::size_t index = 0; index < datasets.size(); ++index)
                read_rows(datasets[index], block.columns[index], first, block.rows);
        });
        for (std::size_t row = 0; is_events && row < block.rows; ++row) {
            const EventId event = event_in(block, row);
            if (block.columns.back().at<std::uint16_t>(row) >= header_.kinds.size() ||
                event.target >= header_.run.objects) {
                reject("is corrupt: an event has an unknown kind or target");
            }
            totals.add(event);
        }
        visit(block);
    }
    if (is_events && checks_digest && header_.filter.empty() && totals.digest != header_.digest) {
        reject("is corrupt: its events do not match its digest");
    }
}

}  // namespace lazywarp::detail
