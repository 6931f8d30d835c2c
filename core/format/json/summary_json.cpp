#include "core/format/json/summary_json.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <sstream>

#include "core/results/counters.hpp"

namespace lazywarp::detail {
namespace {

/// Writes all on one line, and replaces bytes that are not UTF-8.
std::string dump(const nlohmann::ordered_json& json) {
    return json.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace);
}

/// Its `emplace` and `[]` search all keys, which would take quadratic time for many results. So they are
/// appended with `emplace_back`.
using OrderedObject = nlohmann::ordered_json::object_t;

/// A double holds every integer up to this.
constexpr double largest_exact_integer = 0x1p53;

/// Whole numbers are written without a decimal point, since many results are counts.
OrderedObject json_of(const std::map<std::string, double>& results) {
    OrderedObject json;
    for (const auto& [name, value] : results) {
        const bool is_whole = std::abs(value) < largest_exact_integer && value == std::floor(value);
        if (is_whole) {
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

OrderedObject json_of(const std::map<std::string, Difference>& differences) {
    OrderedObject json;
    for (const auto& [name, difference] : differences) {
        const nlohmann::ordered_json interval{
            {"mean", difference.mean}, {"low", difference.low}, {"high", difference.high}};
        json.emplace_back(name, interval);
    }
    return json;
}

OrderedObject json_of(const RunCounts& counts) {
    OrderedObject json;
    for (const auto& [name, count] : counts) json.emplace_back(name, count);
    return json;
}

nlohmann::ordered_json json_of(const Parameters& parameters) {
    auto json = nlohmann::ordered_json::object();
    for (const auto& parameter : parameters) {
        std::visit([&](const auto& value) { json[parameter.first] = value; }, parameter.second);
    }
    return json;
}

/// The text of an object without its closing brace, so that more members can follow.
std::string open_object(const nlohmann::ordered_json& json) {
    std::string text = dump(json);
    text.pop_back();
    return text;
}

void write_runs(std::ostream& out, const std::vector<Replication>& runs, std::size_t point,
                const RunFiller& fill) {
    if (!fill) return;
    out << R"(,"replications":[)";
    for (std::size_t index = 0; index < runs.size(); ++index) {
        Replication run = runs[index];
        fill(point, index, run);
        nlohmann::ordered_json json{{"seed", run.seed}, {"digest", run.digest}};
        json["results"] = json_of(run.results);
        if (!run.empty.empty()) json["empty"] = run.empty;
        if (index > 0) out << ',';
        out << dump(json);
    }
    out << ']';
}

void write_sweep(std::ostream& out, const std::vector<SweepPoint>& points, const RunFiller& fill) {
    out << R"(,"sweep":[)";
    for (std::size_t index = 0; index < points.size(); ++index) {
        const SweepPoint& point = points[index];
        if (index > 0) out << ',';
        out << open_object({{"parameters", json_of(point.parameters)},
                            {"results", json_of(point.results)},
                            {"intervals", json_of(point.intervals)},
                            {"runs_with", json_of(point.runs_with)}});
        if (!point.differences.empty()) out << R"(,"differences":)" << dump(json_of(point.differences));
        write_runs(out, point.replications, index, fill);
        out << '}';
    }
    out << ']';
}

}  // namespace

void write_summary_json(std::ostream& out, const Summary& summary, const RunFiller& fill) {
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
        json["runs_with"] = json_of(summary.runs_with);
    }
    out << open_object(json);
    if (!summary.replications.empty()) write_runs(out, summary.replications, 0, fill);
    if (!summary.sweep.empty()) write_sweep(out, summary.sweep, fill);
    out << R"(,"moves":)" << dump(summary.moves) << R"(,"notes":)" << dump(summary.notes)
        << R"(,"note_codes":)" << dump(summary.note_codes) << '}';
}

std::string summary_json(const Summary& summary) {
    std::ostringstream out;
    write_summary_json(out, summary, nullptr);
    return out.str();
}

std::string parameters_json(const Parameters& parameters) { return dump(json_of(parameters)); }

std::string differing_parameter(const std::string& stored, const std::string& given) {
    const auto stored_values = nlohmann::ordered_json::parse(stored);
    const auto given_values = nlohmann::ordered_json::parse(given);
    for (const auto& [name, value] : stored_values.items()) {
        const auto found = given_values.find(name);
        if (found == given_values.end()) return fmt::format("{} was {}, not absent", name, value.dump());
        if (*found != value) return fmt::format("{} was {}, not {}", name, value.dump(), found->dump());
    }
    return "";
}

}  // namespace lazywarp::detail
