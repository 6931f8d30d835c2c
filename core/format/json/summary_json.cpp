#include "core/format/json/summary_json.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "core/model/counters.hpp"

namespace lazywarp::detail {
namespace {

std::string dump(const nlohmann::ordered_json& json) {
    return json.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace);
}

using OrderedObject = nlohmann::ordered_json::object_t;

// An ordered object finds a key by linear search, so the results are appended to its vector directly.
OrderedObject json_of(const std::map<std::string, double>& results) {
    OrderedObject json;
    for (const auto& [name, value] : results) {
        if (std::abs(value) < 0x1p53 && value == std::floor(value)) {
            json.emplace_back(name, static_cast<std::int64_t>(value));
        } else {
            json.emplace_back(name, value);
        }
    }
    return json;
}

OrderedObject json_of(const Intervals& intervals) {
    OrderedObject json;
    for (const auto& [name, ends] : intervals) json.emplace_back(name, ends);
    return json;
}

nlohmann::ordered_json json_of(const std::vector<Replication>& runs) {
    auto json = nlohmann::ordered_json::array();
    for (const Replication& run : runs)
        json.push_back({{"seed", run.seed}, {"digest", run.digest}, {"results", json_of(run.results)}});
    return json;
}

nlohmann::ordered_json json_of(const Parameters& parameters) {
    auto json = nlohmann::ordered_json::object();
    for (const auto& parameter : parameters) {
        std::visit([&](const auto& value) { json[parameter.first] = value; }, parameter.second);
    }
    return json;
}

}  // namespace

std::string summary_json(const Summary& summary, bool lists_runs) {
    nlohmann::ordered_json json{{"model", summary.model},
                                {"engine", summary.engine},
                                {"ranks", summary.ranks},
                                {"stop_reason", summary.stop_reason},
                                {"end", summary.end}};
    for (const Counter& counter : counter_table) json[counter.key] = summary.*counter.member;
    json["run_seconds"] = summary.run_seconds;
    json["digest"] = summary.digest;
    json["results"] = json_of(summary.results);
    if (!summary.replications.empty()) {
        json["intervals"] = json_of(summary.intervals);
        if (lists_runs) json["replications"] = json_of(summary.replications);
    }
    for (const SweepPoint& point : summary.sweep) {
        json["sweep"].push_back({{"parameters", json_of(point.parameters)},
                                 {"results", json_of(point.results)},
                                 {"intervals", json_of(point.intervals)}});
        if (lists_runs) json["sweep"].back()["replications"] = json_of(point.replications);
    }
    json["moves"] = summary.moves;
    json["notes"] = summary.notes;
    return dump(json);
}

std::string parameters_json(const Parameters& parameters) { return dump(json_of(parameters)); }

std::string differing_parameter(const std::string& stored, const std::string& given) {
    const auto then = nlohmann::ordered_json::parse(stored);
    const auto now = nlohmann::ordered_json::parse(given);
    for (const auto& [name, value] : then.items()) {
        const auto found = now.find(name);
        if (found == now.end() || *found != value)
            return fmt::format("{} was {}, not {}", name, value.dump(),
                               found != now.end() ? found->dump() : "absent");
    }
    return "";
}

}  // namespace lazywarp::detail
