#pragma once

#include <algorithm>
#include <lazywarp/detail/event.hpp>
#include <string>
#include <vector>

namespace lazywarp::detail {

/// Those that are not the model's records.
inline const std::vector<std::string> own_tables{"events",  "gvt",         "traffic", "load",
                                                 "moves",   "objects",     "series",  "histograms",
                                                 "results", "replications"};

/// What a trace keeps. An empty list means all.
struct TraceFilter {
    Time from = 0;
    Time to = Key::never().time;
    std::vector<std::pair<ObjectId, ObjectId>> objects;  // first and last
    std::vector<std::string> tables;                     // paths, such as /events or /records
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
        const auto has_path = [&](const std::string& table) {
            return path == table || path.starts_with(table + '/');
        };
        return tables.empty() || std::any_of(tables.begin(), tables.end(), has_path);
    }
};

}  // namespace lazywarp::detail
