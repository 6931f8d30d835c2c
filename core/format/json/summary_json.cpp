#include "core/format/json/summary_json.hpp"

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "core/model/counters.hpp"

namespace lazywarp::detail {
namespace {

std::string dump(const nlohmann::ordered_json& json) {
    return json.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace);
}

}  // namespace

std::string summary_json(const Summary& summary) {
    // An ordered object finds a key by linear search, so the results are appended to its vector directly.
    nlohmann::ordered_json::object_t results;
    for (const auto& [name, value] : summary.results) {
        if (std::abs(value) < 0x1p53 && value == std::floor(value)) {
            results.emplace_back(name, static_cast<std::int64_t>(value));
        } else {
            results.emplace_back(name, value);
        }
    }
    nlohmann::ordered_json json{{"model", summary.model},
                                {"engine", summary.engine},
                                {"ranks", summary.ranks},
                                {"stop_reason", summary.stop_reason},
                                {"end", summary.end}};
    for (const Counter& counter : counter_table) json[counter.key] = summary.*counter.member;
    json["run_seconds"] = summary.run_seconds;
    json["digest"] = summary.digest;
    json["results"] = std::move(results);
    json["moves"] = summary.moves;
    json["notes"] = summary.notes;
    return dump(json);
}

std::string parameters_json(const Parameters& parameters) {
    auto json = nlohmann::ordered_json::object();
    for (const auto& parameter : parameters) {
        std::visit([&](const auto& value) { json[parameter.first] = value; }, parameter.second);
    }
    return dump(json);
}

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
