#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <numeric>

#include "core/format/trace_layout.hpp"
#include "core/tools/event_counts.hpp"
#include "core/tools/json/report_facts.hpp"
#include "core/tools/named_columns.hpp"
#include "core/tools/tools.hpp"

// `trace summary`. All that it tells is first gathered into one JSON object, the *facts*. Those are printed
// as they are or as text, or go on to the report.
namespace lazywarp::detail {
namespace {

using Json = nlohmann::ordered_json;

/// The summary lists so many of the objects with the most events.
constexpr std::size_t most_busiest_objects = 10;

/// It gives the unordered kind of JSON, which parses many keys in linear time. The ordered kind does not.
nlohmann::json parse_attribute(const TraceReader& trace, const std::string& text) {
    auto json = nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/false);
    if (!json.is_object()) trace.reject("is corrupt: an attribute is not a JSON object");
    return json;
}

/// Two kinds may have one name, and then count together.
Json events_by_kind(const std::vector<std::string>& names, const std::vector<std::uint64_t>& counts) {
    Json kinds = Json::object();
    for (std::size_t kind = 0; kind < counts.size(); ++kind) {
        if (counts[kind] == 0) continue;
        const std::uint64_t so_far = kinds.value(names[kind], std::uint64_t{0});
        kinds[names[kind]] = so_far + counts[kind];
    }
    return kinds;
}

/// A list of {object, events}, with the most events first.
Json busiest_objects(std::vector<std::uint64_t> counts) {
    Json busiest = Json::array();
    while (busiest.size() < most_busiest_objects) {
        const auto most = std::max_element(counts.begin(), counts.end());
        if (most == counts.end() || *most == 0) break;
        busiest.push_back({{"object", most - counts.begin()}, {"events", *most}});
        *most = 0;
    }
    return busiest;
}

/// Gives each of those objects its `name`, if the trace has one for it.
void add_object_names(const TraceReader& trace, Json& busiest) {
    std::map<std::uint64_t, Json*> by_id;
    for (Json& object : busiest) by_id[object["object"].get<std::uint64_t>()] = &object;
    trace.scan("/objects", [&](const TableBlock& block) {
        const Column& ids = number_column(trace, block, "id");
        ByteReader names = text_column(trace, block, "name");
        for (std::size_t row = 0; row < block.rows; ++row) {
            const std::string_view name = names.get_text();
            const auto found = by_id.find(ids.at<std::uint64_t>(row));
            if (found != by_id.end()) (*found->second)["name"] = name;
        }
    });
}

void add_event_facts(const TraceReader& trace, Json& facts) {
    EventCounts counts = count_events(trace);
    const bool has_times = counts.first <= counts.last;
    facts["events"] = std::accumulate(counts.by_kind.begin(), counts.by_kind.end(), std::uint64_t{0});
    facts["first_time"] = has_times ? Json(counts.first) : Json();
    facts["last_time"] = has_times ? Json(counts.last) : Json();
    facts["kinds"] = events_by_kind(trace.header().kinds, counts.by_kind);
    facts["busiest"] = busiest_objects(std::move(counts.by_object));
    add_object_names(trace, facts["busiest"]);
}

Json rows_by_table(const TraceReader& trace) {
    Json tables = Json::object();
    for (const TableBlock& table : trace.tables()) tables[table.path.substr(1)] = table.rows;
    return tables;
}

/// Reads all tables but the events, which are read to be counted, so that HDF5 tries their checksums.
void verify_other_tables(const TraceReader& trace) {
    for (const TableBlock& table : trace.tables()) {
        if (table.path != events_path) trace.scan(table.path, [](const TableBlock& /*block*/) {});
    }
}

/// Adds the stored summary as `run`, but with its `sweep` apart. It returns its results, which come last
/// among the facts.
Json::object_t add_run_facts(const TraceReader& trace, Json& facts) {
    const std::string& summary = trace.header().summary;
    nlohmann::json run = parse_attribute(trace, summary);
    Json::object_t results;
    if (run["results"].is_object()) {
        for (const auto& [name, value] : run["results"].items()) results.emplace_back(name, value);
    }
    run.erase("results");
    // This is parsed again, as `run` has lost the order of the swept parameters.
    if (run.contains("sweep")) facts["sweep"] = Json::parse(summary)["sweep"];
    run.erase("sweep");
    facts["run"] = run;
    return results;
}

enum class FactsFor : std::uint8_t { summary, report };

Json gather_facts(const TraceReader& trace, FactsFor purpose) {
    const TraceHeader& header = trace.header();
    Json facts{{"model", header.run.model},
               {"parameters", parse_attribute(trace, header.run.parameters)},
               {"seed", header.run.seed},
               {"objects", header.run.objects},
               {"digest", fmt::format("{:016x}", header.digest)},
               {"stop_reason", header.stop_reason},
               {"complete", header.complete},
               {"reached", header.reached},
               {"committed_before", header.before.committed},
               {"filter", header.filter}};
    add_event_facts(trace, facts);
    verify_other_tables(trace);
    facts["tables"] = rows_by_table(trace);
    Json::object_t results = add_run_facts(trace, facts);
    if (purpose == FactsFor::report) add_report_facts(trace, facts);
    facts["results"] = std::move(results);
    return facts;
}

/// A string comes without its quotes.
std::string fact_text(const Json& value) {
    return value.is_string() ? value.get<std::string>() : value.dump();
}

std::string fact_line(const std::string& label, const std::string& value) {
    return fmt::format("  {:<24} {}\n", label, value);
}

/// A title, and a line for each member of an object. It is empty if that has none.
std::string fact_section(const std::string& title, const Json& members) {
    if (members.empty()) return "";
    std::string text = title + '\n';
    for (const auto& [name, value] : members.items()) text += fact_line(name, fact_text(value));
    return text;
}

std::string overview_text(const Json& facts) {
    const std::string ending = facts["complete"].get<bool>() ? "stopped by " + fact_text(facts["stop_reason"])
                                                             : "INCOMPLETE: recovered from a killed run";
    std::string text =
        fmt::format("{}, seed {}, {}\n", fact_text(facts["model"]), fact_text(facts["seed"]), ending);
    text += fact_line("events", fact_text(facts["events"]));
    if (facts["events"] > 0)
        text += fact_line("times", fact_text(facts["first_time"]) + " to " + fact_text(facts["last_time"]));
    if (facts["committed_before"] > 0)
        text += fact_line("resumed after", fact_text(facts["committed_before"]) + " events");
    const std::string filter = fact_text(facts["filter"]);
    if (!filter.empty()) text += fact_line("limited by", filter);
    text += fact_line("digest", fact_text(facts["digest"]));
    return text;
}

std::string facts_as_text(const Json& facts) {
    std::string text = overview_text(facts);
    text += fact_section("parameters", facts["parameters"]);
    text += fact_section("rows by table", facts["tables"]);
    text += fact_section("events by kind", facts["kinds"]);
    if (!facts["busiest"].empty()) text += "events at the busiest objects\n";
    for (const Json& object : facts["busiest"]) {
        const std::string name_or_id = fact_text(object.value("name", object["object"]));
        text += fact_line(name_or_id, fact_text(object["events"]));
    }
    text += fact_section("results", facts["results"]);
    for (const Json& point : facts.value("sweep", Json::array()))
        text += fact_section("results with " + point.at("parameters").dump(), point.at("results"));
    return text;
}

/// All is on one line, and bytes that are not UTF-8 are replaced.
std::string facts_as_json(const Json& facts) {
    return facts.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace

std::string summarise_trace(const TraceReader& trace, bool as_json) {
    const Json facts = gather_facts(trace, FactsFor::summary);
    return as_json ? facts_as_json(facts) + '\n' : facts_as_text(facts);
}

std::string facts_for_report(const TraceReader& trace) {
    return facts_as_json(gather_facts(trace, FactsFor::report));
}

}  // namespace lazywarp::detail
