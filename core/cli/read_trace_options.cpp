#include "core/cli/read_trace_options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/cli/parse.hpp"
#include "core/format/trace_filter.hpp"

namespace lazywarp::detail {
namespace {

ObjectId parse_traced_object(const std::string& word, ObjectId least) {
    const auto id =
        parse_number<std::uint64_t>("trace-objects", word, least, std::numeric_limits<ObjectId>::max());
    return static_cast<ObjectId>(id);
}

/// Reads an item of --trace-objects, which is one id or a range such as 0-9.
void add_traced_objects(TraceFilter& filter, const std::string& item) {
    // A dash at the start is a minus sign, and is refused as part of the first id.
    const std::size_t dash = item.find('-', 1);
    const ObjectId first = parse_traced_object(item.substr(0, dash), 0);
    const ObjectId last =
        dash == std::string::npos ? first : parse_traced_object(item.substr(dash + 1), first);
    filter.objects.emplace_back(first, last);
}

/// The values of --trace-tables, as the help shows them.
std::vector<std::string> traceable_tables() {
    std::vector<std::string> tables = own_tables;
    tables.insert(tables.end(), {"records", "records/NAME"});
    return tables;
}

void add_traced_table(TraceFilter& filter, std::string item) {
    if (item.starts_with('/')) item.erase(0, 1);
    // The names of the model's records are not known yet, but any other name can be checked.
    if (!item.starts_with("records/")) parse_choice("trace-tables", item, traceable_tables());
    filter.tables.push_back('/' + item);
}

/// Makes the flags and --trace-tables agree. A flag adds its table to a list of tables, and a list that names
/// records implies --trace-records.
void reconcile_flags_with_tables(Options& options) {
    std::vector<std::string>& tables = options.trace_filter.tables;
    if (tables.empty()) return;
    if (options.trace_events) tables.emplace_back("/events");
    const bool names_records = std::ranges::any_of(
        tables, [](const std::string& table) { return TraceFilter::covers("/records", table); });
    if (names_records) {
        options.trace_records = true;
    } else if (options.trace_records) {
        tables.emplace_back("/records");
    }
}

}  // namespace

void read_trace_options(CommandLine& command_line, Options& options) {
    options.trace = command_line.path("trace", "Write an HDF5 trace");
    options.trace_compress = command_line.flag("trace-compress", "Compress the trace");
    TraceFilter& filter = options.trace_filter;
    // The trace says in its header how it was limited, so each of these options is also kept as text.
    const auto declare_limit = [&](const std::string& name, const std::string& hint, const std::string& help,
                                   const CommandLine::Reader& read) {
        command_line.option(name, hint, "", help, [&](const std::string& word) {
            read(word);
            if (!filter.words.empty()) filter.words += ' ';
            filter.words += fmt::format("--{} {}", name, word);
        });
    };
    declare_limit("trace-from", "T", "Trace nothing before this time", [&](const std::string& word) {
        filter.from = parse_number<double>("trace-from", word, 0, INFINITY);
    });
    declare_limit("trace-to", "T", "Trace nothing from this time on", [&](const std::string& word) {
        filter.to = parse_number<double>("trace-to", word, filter.from, INFINITY);
    });
    declare_limit("trace-objects", "LIST", "Trace only these objects, such as 0-9,42",
                  [&](const std::string& word) {
                      for (const std::string& item : split_list(word)) add_traced_objects(filter, item);
                  });
    const std::string tables_help =
        fmt::format("Trace only these of {}", fmt::join(traceable_tables(), ", "));
    declare_limit("trace-tables", "LIST", tables_help, [&](const std::string& word) {
        for (const std::string& item : split_list(word)) add_traced_table(filter, item);
    });
}

void read_late_trace_options(CommandLine& command_line, Options& options) {
    // Each point of a series costs a pause of the whole run.
    constexpr std::uint64_t most_series_points = 100'000;
    if (!command_line.is_declared("trace-series")) {
        command_line.option("trace-series", "N", "", "Trace queues and levels over this many spans of time",
                            [&](const std::string& word) {
                                options.trace_series =
                                    parse_number<std::uint64_t>("trace-series", word, 1, most_series_points);
                            });
    }
    if (!command_line.is_declared("trace-events")) {
        options.trace_events =
            command_line.flag("trace-events", "Trace events, even if the model leaves them out");
    }
    if (!command_line.is_declared("trace-records")) {
        options.trace_records =
            command_line.flag("trace-records", "In an experiment, keep the records of each run");
    }
    reconcile_flags_with_tables(options);
}

}  // namespace lazywarp::detail
