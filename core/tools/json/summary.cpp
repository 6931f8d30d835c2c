#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>
#include <numeric>

#include "core/tools/event_counts.hpp"
#include "core/tools/json/model_tables.hpp"
#include "core/tools/tools.hpp"

namespace lazywarp::detail {
namespace {

using Json = nlohmann::ordered_json;

/// Unlike the ordered kind, this parses many keys in linear time.
nlohmann::json parse_attribute(const TraceReader& trace, const std::string& text) {
    auto json = nlohmann::json::parse(text, nullptr, false);
    if (!json.is_object()) trace.reject("is corrupt: an attribute is not a JSON object");
    return json;
}

void add_events(const TraceReader& trace, Json& facts) {
    constexpr std::size_t most_busiest = 10;
    const TraceHeader& header = trace.header();
    auto [by_kind, by_object, first, last] = count_events(trace);
    facts["events"] = std::accumulate(by_kind.begin(), by_kind.end(), std::uint64_t{0});
    facts["first_time"] = first <= last ? Json(first) : Json();
    facts["last_time"] = first <= last ? Json(last) : Json();
    Json& kinds = facts["kinds"] = Json::object();
    for (std::size_t kind = 0; kind < by_kind.size(); ++kind) {
        if (by_kind[kind] > 0)
            kinds[header.kinds[kind]] = kinds.value(header.kinds[kind], std::uint64_t{0}) + by_kind[kind];
    }
    Json& busiest = facts["busiest"] = Json::array();
    while (busiest.size() < most_busiest) {
        const auto most = std::max_element(by_object.begin(), by_object.end());
        if (most == by_object.end() || *most == 0) break;
        busiest.push_back({{"object", most - by_object.begin()}, {"events", std::exchange(*most, 0)}});
    }
}

void add_names(const TraceReader& trace, Json& busiest) {
    trace.scan("/objects", [&](const TableBlock& block) {
        const Column& ids = column_named(trace, block, "id");
        std::map<std::uint64_t, Json*> wanted;
        for (Json& object : busiest) wanted[object["object"].get<std::uint64_t>()] = &object;
        ByteReader names(column_named(trace, block, "name", true).data);
        for (std::size_t row = 0; row < block.rows; ++row) {
            const std::string_view name = names.get_text();
            if (const auto found = wanted.find(ids.at<std::uint64_t>(row)); found != wanted.end())
                (*found->second)["name"] = name;
        }
    });
}

/// Each rank's rounds, thinned out evenly whenever they become too many. The last and the peak are always
/// kept.
Json rounds_by_rank(const TraceReader& trace) {
    constexpr std::size_t most_points = 400;
    struct Series {
        std::vector<std::array<double, 5>> points;
        std::uint64_t seen = 0;
        std::uint64_t stride = 1;
    };
    std::map<std::int64_t, Series> ranks;
    trace.scan("/gvt", [&](const TableBlock& block) {
        const auto column = [&](const char* name) { return &column_named(trace, block, name); };
        const std::array columns{column("rank"),      column("wall_seconds"), column("gvt"),
                                 column("committed"), column("rolled_back"),  column("memory_bytes")};
        for (std::size_t row = 0; row < block.rows; ++row) {
            const auto count = [&](std::size_t index) {
                return static_cast<double>(columns[index]->at<std::uint64_t>(row));
            };
            Series& series = ranks[columns[0]->at<std::int64_t>(row)];
            auto& points = series.points;
            if (series.seen++ % series.stride == 0) points.emplace_back();
            points.back() = {columns[1]->at<double>(row), columns[2]->at<double>(row), count(3), count(4),
                             std::max(count(5), points.back()[4])};
            if (series.seen < most_points * series.stride) continue;
            for (std::size_t index = 0; index < most_points / 2; ++index) {
                const double peak = std::max(points[2 * index][4], points[2 * index + 1][4]);
                (points[index] = points[2 * index + 1])[4] = peak;
            }
            points.resize(most_points / 2);
            series.stride *= 2;
        }
    });
    Json json = Json::array();
    for (const auto& [rank, series] : ranks) json.push_back({{"rank", rank}, {"points", series.points}});
    return json;
}

Json traffic_rows(const TraceReader& trace) {
    Json json = Json::array();
    trace.scan("/traffic", [&](const TableBlock& block) {
        for (std::size_t row = 0; row < block.rows; ++row) {
            const auto cell = [&](const char* name) {
                return column_named(trace, block, name).at<std::int64_t>(row);
            };
            json.push_back({cell("from"), cell("to"), cell("events")});
        }
    });
    return json;
}

/// Each rank's wall seconds and busy seconds.
Json loads_by_rank(const TraceReader& trace) {
    std::map<std::int64_t, Json> ranks;
    trace.scan("/load", [&](const TableBlock& block) {
        const auto column = [&](const char* name) { return &column_named(trace, block, name); };
        const std::array columns{column("rank"), column("wall_seconds"), column("busy_seconds")};
        for (std::size_t row = 0; row < block.rows; ++row)
            ranks[columns[0]->at<std::int64_t>(row)].push_back(
                {columns[1]->at<double>(row), columns[2]->at<double>(row)});
    });
    Json json = Json::array();
    for (const auto& [rank, points] : ranks) json.push_back({{"rank", rank}, {"points", points}});
    return json;
}

Json move_rows(const TraceReader& trace) {
    Json json = Json::array();
    trace.scan("/moves", [&](const TableBlock& block) {
        const auto column = [&](const char* name) -> const Column& {
            return column_named(trace, block, name);
        };
        ByteReader reasons(column_named(trace, block, "reason", true).data);
        for (std::size_t row = 0; row < block.rows; ++row) {
            json.push_back({{"wall_seconds", column("wall_seconds").at<double>(row)},
                            {"time", column("time").at<double>(row)},
                            {"objects", column("objects").at<std::uint64_t>(row)},
                            {"reason", reasons.get_text()}});
        }
    });
    return json;
}

Json digest_trace(const TraceReader& trace, bool for_report) {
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
    add_events(trace, facts);
    add_names(trace, facts["busiest"]);
    Json& tables = facts["tables"] = Json::object();
    for (const TableBlock& table : trace.tables()) {
        tables[table.path.substr(1)] = table.rows;
        if (table.path != "/events")
            trace.scan(table.path, [](const TableBlock&) {});  // which tries its checksums
    }

    nlohmann::json run = parse_attribute(trace, header.summary);
    Json::object_t results;
    if (run["results"].is_object()) {
        for (const auto& [name, value] : run["results"].items()) results.emplace_back(name, value);
    }
    run.erase("results");
    // Unlike `run`, this keeps the order of the sweeps.
    if (run.contains("sweep")) facts["sweep"] = Json::parse(header.summary)["sweep"];
    run.erase("sweep");
    facts["run"] = run;
    if (for_report) {
        facts["rounds"] = rounds_by_rank(trace);
        facts["traffic"] = traffic_rows(trace);
        facts["loads"] = loads_by_rank(trace);
        facts["moves"] = move_rows(trace);
        facts["plots"] = plots_of_records(trace);
        facts["series"] = rows_by_name(trace, "/series", {"from", "to", "mean"});
        facts["histograms"] = rows_by_name(trace, "/histograms", {"value", "count"});
    }
    facts["results"] = std::move(results);
    return facts;
}

std::string format_trace_summary(const Json& facts) {
    const auto plain = [](const Json& value) {
        return value.is_string() ? value.get<std::string>() : value.dump();
    };
    std::string text = fmt::format("{}, seed {}, {}\n", plain(facts["model"]), plain(facts["seed"]),
                                   facts["complete"].get<bool>() ? "stopped by " + plain(facts["stop_reason"])
                                                                 : "INCOMPLETE: recovered from a killed run");
    const auto row = [&](const std::string& label, const std::string& value) {
        text += fmt::format("  {:<24} {}\n", label, value);
    };
    const auto section = [&](const char* title, const Json& items) {
        if (!items.empty()) text += fmt::format("{}\n", title);
        for (const auto& [name, value] : items.items()) row(name, plain(value));
    };
    row("events", plain(facts["events"]));
    if (facts["events"] > 0) row("times", plain(facts["first_time"]) + " to " + plain(facts["last_time"]));
    if (facts["committed_before"] > 0) row("resumed after", plain(facts["committed_before"]) + " events");
    if (!plain(facts["filter"]).empty()) row("limited by", plain(facts["filter"]));
    row("digest", plain(facts["digest"]));
    section("parameters", facts["parameters"]);
    section("rows by table", facts["tables"]);
    section("events by kind", facts["kinds"]);
    if (!facts["busiest"].empty()) text += "events at the busiest objects\n";
    for (const Json& object : facts["busiest"])
        row(plain(object.value("name", object["object"])), plain(object["events"]));
    section("results", facts["results"]);
    for (const Json& point : facts.value("sweep", Json::array()))
        section(("results with " + point.at("parameters").dump()).c_str(), point.at("results"));
    return text;
}

std::string dump_facts(const Json& facts) {
    return facts.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace

std::string summarise_trace(const TraceReader& trace, bool as_json) {
    const Json facts = digest_trace(trace, false);
    return as_json ? dump_facts(facts) + '\n' : format_trace_summary(facts);
}

std::string facts_for_report(const TraceReader& trace) { return dump_facts(digest_trace(trace, true)); }

}  // namespace lazywarp::detail
