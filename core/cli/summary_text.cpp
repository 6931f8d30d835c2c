#include "core/cli/summary_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "core/experiment/outputs.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp::detail {
namespace {

std::string with_commas(std::uint64_t number) {
    std::string digits = std::to_string(number);
    for (std::size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, 1, ',');
    return digits;
}

/// The mean and the interval.
std::array<std::string, 2> cells_for_difference(const SweepPoint& point, const std::string& name) {
    const auto found = point.differences.find(name);
    if (found == point.differences.end()) return {"-", "-"};
    const auto [mean, low, high] = found->second;
    return {fmt::format("{:+.6g}", mean),
            std::isnan(low) ? "-" : fmt::format("{:+.6g} to {:+.6g}", low, high)};
}

/// A row for each result and, in a sweep, for each point below that.
std::string format_estimates(const std::vector<SweepPoint>& points) {
    std::set<std::string> names;
    for (const SweepPoint& point : points) {
        for (const auto& [name, mean] : point.results) names.insert(name);
    }
    std::vector<std::vector<std::string>> rows{{"result"}};
    for (const auto& [name, value] : points.front().parameters) rows[0].push_back(name);
    rows[0].insert(rows[0].end(), {"mean", "95% interval"});
    const bool has_baseline =
        std::ranges::any_of(points, [](const SweepPoint& point) { return !point.differences.empty(); });
    if (has_baseline) rows[0].insert(rows[0].end(), {"less the baseline", "95% interval"});
    rows[0].emplace_back("runs");
    bool is_any_partial = false;
    for (const std::string& name : names) {
        for (const SweepPoint& point : points) {
            auto& row = rows.emplace_back(1, &point == points.data() ? name : "");
            for (const auto& parameter : point.parameters) row.push_back(text_of_value(parameter.second));
            const auto interval = point.intervals.find(name);
            const std::uint64_t runs = point.runs_with.contains(name) ? point.runs_with.at(name) : 0;
            row.push_back(runs > 0 ? fmt::format("{:.6g}", point.results.at(name)) : "-");
            row.push_back(interval == point.intervals.end()
                              ? "-"
                              : fmt::format("{:.6g} to {:.6g}", interval->second[0], interval->second[1]));
            if (has_baseline) std::ranges::move(cells_for_difference(point, name), std::back_inserter(row));
            row.push_back(with_commas(runs));
            if (runs == point.replications.size()) continue;
            row.back() += " of " + with_commas(point.replications.size());
            is_any_partial = is_any_partial || runs > 0;
        }
    }
    std::vector<std::size_t> widths(rows[0].size());
    for (const auto& row : rows) {
        for (std::size_t column = 0; column < row.size(); ++column)
            widths[column] = std::clamp<std::size_t>(row[column].size(), widths[column], 40);
    }
    widths.back() = 0;
    std::string text;
    for (const auto& row : rows) {
        for (std::size_t column = 0; column < row.size(); ++column)
            text += fmt::format("  {:<{}}", row[column], widths[column]);
        text += '\n';
    }
    if (is_any_partial)
        text +=
            "  A sum or a counter is 0 in the runs that lack it. Any other result is of the runs that had "
            "it.\n";
    return names.empty() ? "" : "results\n" + text;
}

std::string format_experiment(const Summary& summary) {
    const std::vector<SweepPoint> points = points_of(summary);
    std::uint64_t runs = 0;
    for (const SweepPoint& point : points) runs += point.replications.size();
    std::string text = fmt::format("{}, {} run{} on {} rank{}\n", summary.model, with_commas(runs),
                                   runs == 1 ? "" : "s", summary.ranks, summary.ranks == 1 ? "" : "s");
    text += fmt::format("  {:<15} {}\n  {:<15} {} events in {:.3g} s\n  {:<15} {}\n", "stopped by",
                        summary.stop_reason, "committed", with_commas(summary.committed), summary.run_seconds,
                        "digest", summary.digest);
    text += format_estimates(points);
    for (const std::string& note : summary.notes) text += "note: " + note + '\n';
    return text;
}

}  // namespace

std::string format_summary(const Summary& summary) {
    if (!summary.replications.empty() || !summary.sweep.empty() || summary.engine.empty())
        return format_experiment(summary);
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
    if (summary.rebalances > 0) {
        row("moved", fmt::format("{} objects in {} move{}; {} of {} ranks had objects at the end",
                                 with_commas(summary.objects_moved), summary.rebalances,
                                 summary.rebalances == 1 ? "" : "s", summary.active_ranks, summary.ranks));
    }
    for (const std::string& move : summary.moves)
        row(summary.rebalances == 0 && &move == summary.moves.data() ? "placement" : "", move);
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

}  // namespace lazywarp::detail
