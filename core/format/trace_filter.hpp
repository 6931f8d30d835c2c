#pragma once

#include <algorithm>
#include <lazywarp/detail/event.hpp>
#include <ostream>
#include <string>
#include <vector>

namespace lazywarp::detail {

/// Those that are not the model's records.
inline const std::vector<std::string> own_tables{"events",  "gvt",          "traffic", "load",
                                                 "moves",   "objects",      "series",  "histograms",
                                                 "results", "replications", "empty"};

/// Those of them that the trace of an experiment can have.
inline const std::vector<std::string> experiment_tables{"series", "histograms", "results", "replications",
                                                        "empty"};

inline bool is_experiment_table(const std::string& name) {
    if (name == "records" || name.starts_with("records/")) return true;
    return std::find(experiment_tables.begin(), experiment_tables.end(), name) != experiment_tables.end();
}

/// What a trace keeps. An empty list means all.
struct TraceFilter {
    Time from = 0;
    Time to = Key::never().time;
    std::vector<std::pair<ObjectId, ObjectId>> objects;  // first and last
    std::vector<std::string> tables;                     // paths, such as /events or /records
    /// Whether the model has asked for that, and the user has named no tables.
    bool leaves_events_out = false;
    /// The options, as they were given.
    std::string words;

    bool keeps(Time time, ObjectId object) const { return from <= time && time < to && keeps_object(object); }

    bool keeps_object(ObjectId object) const {
        const auto has_object = [&](const auto& range) {
            return range.first <= object && object <= range.second;
        };
        return objects.empty() || std::any_of(objects.begin(), objects.end(), has_object);
    }

    bool keeps_table(const std::string& path) const {
        if (leaves_events_out && path == "/events") return false;
        const auto has_path = [&](const std::string& table) { return covers(table, path); };
        return tables.empty() || std::any_of(tables.begin(), tables.end(), has_path);
    }

    /// Only a run can tell which tables it has, so a name that matches none is found out in the end.
    void warn_of_missing(const std::vector<std::string>& paths, std::ostream& warnings) const {
        for (const std::string& table : tables) {
            const auto is_covered = [&](const std::string& path) { return covers(table, path); };
            if (std::any_of(paths.begin(), paths.end(), is_covered)) continue;
            warnings << "warning: --trace-tables names " + table.substr(1) +
                            ", but there were no rows for such a table\n"
                     << std::flush;
        }
    }

    static bool covers(const std::string& table, const std::string& path) {
        return path == table || path.starts_with(table + '/');
    }
};

}  // namespace lazywarp::detail
