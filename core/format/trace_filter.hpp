#pragma once

#include <algorithm>
#include <lazywarp/detail/event.hpp>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

namespace lazywarp::detail {

/// The names of the tables that lazywarp itself puts into traces, beside the model's records.
inline const std::vector<std::string> own_tables{"events",  "gvt",          "traffic", "load",
                                                 "moves",   "objects",      "series",  "histograms",
                                                 "results", "replications", "empty"};

/// The names of those that the trace of an experiment can have.
inline const std::vector<std::string> experiment_tables{"series", "histograms", "results", "replications",
                                                        "empty"};

/// Whether the trace of an experiment can have a table of this name, which has no leading slash.
bool is_experiment_table(const std::string& name);

/// Says which tables a trace keeps, and which of the events and records. The --trace-... options fill it in.
struct TraceFilter {
    /// Events and records are kept from the first time on, and before the second.
    Time from = 0;
    Time to = Key::never().time;
    /// The first and the last id of each range of objects that is kept. If there is none, all are.
    std::vector<std::pair<ObjectId, ObjectId>> objects;
    /// The paths of the tables that are kept, such as /events or /records. If there is none, all are.
    std::vector<std::string> tables;
    /// Whether the model has asked to leave its events out, and the user has neither asked for them nor named
    /// tables.
    bool leaves_events_out = false;
    /// The options that leave something out, as they were given.
    std::string words;

    bool keeps(Time time, ObjectId object) const { return from <= time && time < to && keeps_object(object); }

    bool keeps_object(ObjectId object) const {
        const auto has_object = [&](const auto& range) {
            return range.first <= object && object <= range.second;
        };
        return objects.empty() || std::any_of(objects.begin(), objects.end(), has_object);
    }

    bool keeps_table(const std::string& path) const;

    /// Warns of each entry of `tables` that covers none of `paths`. Only a run can tell which tables it has,
    /// so a misspelt name is found out at the end.
    void warn_of_missing(const std::vector<std::string>& paths, std::ostream& warnings) const;

    /// Whether `path` is `table` itself or lies below it, as /records/fish does below /records.
    static bool covers(const std::string& table, const std::string& path);
};

}  // namespace lazywarp::detail
