#include <fmt/format.h>
#include <fmt/ranges.h>

#include <string>
#include <vector>

#include "core/format/csv.hpp"
#include "core/tools/tools.hpp"

namespace lazywarp::detail {
namespace {

const TableBlock& table_named(const TraceReader& trace, const std::string& name) {
    for (const std::string& path : {name, '/' + name, std::string(record_path_prefix) + name}) {
        if (const TableBlock* table = trace.find(path)) return *table;
    }
    std::vector<std::string> names;
    for (const TableBlock& table : trace.tables()) names.push_back(table.path.substr(1));
    trace.reject(fmt::format("has no table '{}'; it has {}", name, fmt::join(names, ", ")));
}

}  // namespace

void export_csv(const TraceReader& trace, const std::string& table, std::ostream& out) {
    const TableBlock& shape = table_named(trace, table);
    out << csv_heading(shape);
    trace.scan(shape.path, [&](const TableBlock& block) {
        // Once the stream has failed, formatting more rows would be in vain.
        if (out) out << csv_rows(block, trace.header().kinds);
    });
}

}  // namespace lazywarp::detail
