#include "core/format/trace_filter.hpp"

#include "core/format/trace_layout.hpp"

namespace lazywarp::detail {

bool is_experiment_table(const std::string& name) {
    if (TraceFilter::covers("records", name)) return true;
    return std::find(experiment_tables.begin(), experiment_tables.end(), name) != experiment_tables.end();
}

bool TraceFilter::covers(const std::string& table, const std::string& path) {
    return path == table || path.starts_with(table + '/');
}

bool TraceFilter::keeps_table(const std::string& path) const {
    if (leaves_events_out && path == events_path) return false;
    const auto covers_path = [&](const std::string& table) { return covers(table, path); };
    return tables.empty() || std::any_of(tables.begin(), tables.end(), covers_path);
}

void TraceFilter::warn_of_missing(const std::vector<std::string>& paths, std::ostream& warnings) const {
    for (const std::string& table : tables) {
        const auto is_covered = [&](const std::string& path) { return covers(table, path); };
        if (std::any_of(paths.begin(), paths.end(), is_covered)) continue;
        const std::string name = table.substr(1);
        warnings << "warning: --trace-tables names " + name + ", but there were no rows for such a table\n"
                 << std::flush;
    }
}

}  // namespace lazywarp::detail
