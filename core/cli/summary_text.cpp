#include "core/cli/summary_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "core/input/size_text.hpp"

namespace lazywarp::detail {
namespace {

std::string with_commas(std::uint64_t number) {
    std::string digits = std::to_string(number);
    for (std::size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, 1, ',');
    return digits;
}

std::string dump(const nlohmann::ordered_json& json) {
    return json.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace);
}

}  // namespace

std::string format_summary(const Summary& summary) {
    std::string text = fmt::format("{} on {} rank{}, {} engine\n", summary.model, summary.ranks,
                                   summary.ranks == 1 ? "" : "s", summary.engine);
    const auto row = [&](std::string_view label, const std::string& value) {
        text += fmt::format("  {:<15} {}\n", label, value);
    };
    const std::uint64_t own_events = summary.processed - summary.rolled_back;
    const auto committed = static_cast<double>(own_events);
    row("stopped by",
        summary.stop_reason == "end-time" ? fmt::format("end-time ({})", summary.end) : summary.stop_reason);
    row("committed",
        fmt::format(
            "{} events in {:.3g} s ({} per second)", with_commas(own_events), summary.run_seconds,
            with_commas(static_cast<std::uint64_t>(committed / std::max(summary.run_seconds, 1e-9)))));
    if (own_events < summary.committed)
        row("in all", with_commas(summary.committed) + " events, with those of the checkpoint");
    if (summary.engine == "null-message" || summary.engine == "deadlock-recovery") {
        row("blocking", fmt::format("{} null messages, {} deadlocks broken",
                                    with_commas(summary.null_messages), with_commas(summary.deadlocks)));
    } else if (summary.engine != "sequential") {
        const double efficiency =
            summary.processed > 0 ? 100 * committed / static_cast<double>(summary.processed) : 100;
        row("rolled back",
            fmt::format("{} events in {} rollbacks (efficiency {:.1f}%)", with_commas(summary.rolled_back),
                        with_commas(summary.rollbacks), efficiency));
        row("cancelled", fmt::format("{} by RMA, {} by anti-message", with_commas(summary.cancelled_rma),
                                     with_commas(summary.cancelled_messages)));
        if (summary.children_kept > 0)
            row("kept", with_commas(summary.children_kept) + " by lazy cancellation");
        if (summary.cancelbacks > 0) row("cancelbacks", with_commas(summary.cancelbacks));
        if (summary.migrations > 0) {
            row("migrations",
                fmt::format("{} ordinary, {} aggressive; {} met a stale copy",
                            with_commas(summary.migrations_ordinary),
                            with_commas(summary.migrations_aggressive), with_commas(summary.stale_meetings)));
        }
        row("GVT rounds", with_commas(summary.gvt_rounds));
    }
    row("peak memory", format_size(summary.peak_memory_bytes) + " on a rank, for events and history");
    row("digest", summary.digest);
    if (!summary.results.empty()) text += "results\n";
    std::size_t width = 15;
    for (const auto& [name, value] : summary.results) width = std::clamp<std::size_t>(name.size(), width, 40);
    for (const auto& [name, value] : summary.results)
        text += fmt::format("  {:<{}} {:.10g}\n", name, width, value);
    for (const std::string& note : summary.notes) text += "note: " + note + '\n';
    return text;
}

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
    return dump({{"model", summary.model},
                 {"engine", summary.engine},
                 {"ranks", summary.ranks},
                 {"stop_reason", summary.stop_reason},
                 {"end", summary.end},
                 {"committed", summary.committed},
                 {"processed", summary.processed},
                 {"rolled_back", summary.rolled_back},
                 {"rollbacks", summary.rollbacks},
                 {"cancelled_rma", summary.cancelled_rma},
                 {"cancelled_messages", summary.cancelled_messages},
                 {"children_kept", summary.children_kept},
                 {"cancelbacks", summary.cancelbacks},
                 {"null_messages", summary.null_messages},
                 {"deadlocks", summary.deadlocks},
                 {"most_backups", summary.most_backups},
                 {"gvt_rounds", summary.gvt_rounds},
                 {"migrations", summary.migrations},
                 {"migrations_ordinary", summary.migrations_ordinary},
                 {"migrations_aggressive", summary.migrations_aggressive},
                 {"stale_meetings", summary.stale_meetings},
                 {"peak_memory_bytes", summary.peak_memory_bytes},
                 {"run_seconds", summary.run_seconds},
                 {"digest", summary.digest},
                 {"results", results},
                 {"notes", summary.notes}});
}

std::string parameters_json(const CommandLine::Parameters& parameters) {
    auto json = nlohmann::ordered_json::object();
    for (const auto& parameter : parameters) {
        std::visit([&](const auto& value) { json[parameter.first] = value; }, parameter.second);
    }
    return dump(json);
}

std::string differing_parameter(const std::string& stored, const std::string& given) {
    const auto then = nlohmann::json::parse(stored);
    const auto now = nlohmann::json::parse(given);
    for (const auto& [name, value] : then.items()) {
        const auto found = now.find(name);
        if (found == now.end() || *found != value)
            return fmt::format("{} was {}, not {}", name, value.dump(),
                               found != now.end() ? found->dump() : "absent");
    }
    return "";
}

}  // namespace lazywarp::detail
