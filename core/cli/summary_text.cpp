#include "core/cli/summary_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <vector>

#include "core/experiment/summary_points.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp::detail {
namespace {

/// The width of the labels in a summary, in characters.
constexpr std::size_t label_width = 15;
/// No column is padded beyond this, so that one long name does not push all other rows aside.
constexpr std::size_t widest_column = 40;

using TextRow = std::vector<std::string>;

std::string with_commas(std::uint64_t number) {
    std::string digits = std::to_string(number);
    for (std::size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, 1, ',');
    return digits;
}

template <class Count>
const char* plural_ending(Count count) {
    return count == 1 ? "" : "s";
}

std::string labelled_line(std::string_view label, const std::string& value) {
    return fmt::format("  {:<{}} {}\n", label, label_width, value);
}

std::string note_lines(const Summary& summary) {
    std::string text;
    for (const std::string& note : summary.notes) text += "note: " + note + '\n';
    return text;
}

/// Pads each column but the last to the width of its longest cell.
std::string align_columns(const std::vector<TextRow>& rows) {
    std::vector<std::size_t> widths(rows.front().size());
    for (const TextRow& row : rows) {
        for (std::size_t column = 0; column < row.size(); ++column) {
            widths[column] = std::clamp(row[column].size(), widths[column], widest_column);
        }
    }
    widths.back() = 0;
    std::string text;
    for (const TextRow& row : rows) {
        for (std::size_t column = 0; column < row.size(); ++column) {
            text += fmt::format("  {:<{}}", row[column], widths[column]);
        }
        text += '\n';
    }
    return text;
}

// The summary of an experiment.

std::uint64_t runs_with_result(const SweepPoint& point, const std::string& result) {
    const auto found = point.runs_with.find(result);
    return found != point.runs_with.end() ? found->second : 0;
}

/// Adds the mean of a result, and its interval.
void add_estimate_cells(TextRow& row, const SweepPoint& point, const std::string& result) {
    const bool has_mean = runs_with_result(point, result) > 0;
    row.push_back(has_mean ? fmt::format("{:.6g}", point.results.at(result)) : "-");
    const auto found = point.intervals.find(result);
    if (found == point.intervals.end()) {
        row.emplace_back("-");
        return;
    }
    const auto [low, high] = found->second;
    row.push_back(fmt::format("{:.6g} to {:.6g}", low, high));
}

/// Adds the mean difference from the baseline, and its interval.
void add_difference_cells(TextRow& row, const SweepPoint& point, const std::string& result) {
    const auto found = point.differences.find(result);
    if (found == point.differences.end()) {
        row.insert(row.end(), {"-", "-"});
        return;
    }
    const auto [mean, low, high] = found->second;
    row.push_back(fmt::format("{:+.6g}", mean));
    row.push_back(std::isnan(low) ? "-" : fmt::format("{:+.6g} to {:+.6g}", low, high));
}

/// A table with a row for each result at each point. The rows of one result stand together.
std::string format_estimates(const std::vector<SweepPoint>& points) {
    std::set<std::string> results;
    for (const SweepPoint& point : points) {
        for (const auto& [name, mean] : point.results) results.insert(name);
    }
    if (results.empty()) return "";
    const bool compares = has_baseline(points);

    TextRow heading{"result"};
    for (const auto& [name, value] : points.front().parameters) heading.push_back(name);
    heading.insert(heading.end(), {"mean", "95% interval"});
    if (compares) heading.insert(heading.end(), {"less the baseline", "95% interval"});
    heading.emplace_back("runs");

    std::vector<TextRow> rows{heading};
    bool is_any_partial = false;
    for (const std::string& result : results) {
        for (const SweepPoint& point : points) {
            const bool is_first_point = &point == &points.front();
            TextRow row{is_first_point ? result : ""};
            for (const auto& [name, value] : point.parameters) row.push_back(text_of_value(value));
            add_estimate_cells(row, point, result);
            if (compares) add_difference_cells(row, point, result);
            const std::uint64_t runs = runs_with_result(point, result);
            row.push_back(with_commas(runs));
            if (runs != point.replications.size()) {
                row.back() += " of " + with_commas(point.replications.size());
                if (runs > 0) is_any_partial = true;
            }
            rows.push_back(std::move(row));
        }
    }
    std::string text = "results\n" + align_columns(rows);
    if (is_any_partial) {
        text +=
            "  A sum or a counter is 0 in the runs that lack it. Any other result is of the runs that had "
            "it.\n";
    }
    return text;
}

std::string format_experiment(const Summary& summary) {
    const std::vector<SweepPoint> points = points_of(summary);
    std::uint64_t runs = 0;
    for (const SweepPoint& point : points) runs += point.replications.size();
    std::string text = fmt::format("{}, {} run{} on {} rank{}\n", summary.model, with_commas(runs),
                                   plural_ending(runs), summary.ranks, plural_ending(summary.ranks));
    text += labelled_line("stopped by", summary.stop_reason);
    text += labelled_line("committed", fmt::format("{} events in {:.3g} s", with_commas(summary.committed),
                                                   summary.run_seconds));
    text += labelled_line("digest", summary.digest);
    text += format_estimates(points);
    return text + note_lines(summary);
}

// The summary of a single run.

/// The events that this run has committed, without those before the checkpoint that it has resumed from.
std::uint64_t own_events(const Summary& summary) { return summary.processed - summary.rolled_back; }

std::string committed_lines(const Summary& summary) {
    // The clock may not have ticked during a very short run.
    constexpr double least_seconds = 1e-9;
    const std::uint64_t events = own_events(summary);
    const auto rate = static_cast<std::uint64_t>(static_cast<double>(events) /
                                                 std::max(summary.run_seconds, least_seconds));
    std::string text =
        labelled_line("committed", fmt::format("{} events in {:.3g} s ({} per second)", with_commas(events),
                                               summary.run_seconds, with_commas(rate)));
    if (events < summary.committed) {
        text +=
            labelled_line("in all", with_commas(summary.committed) + " events, with those of the checkpoint");
    }
    return text;
}

std::string speculation_lines(const Summary& summary) {
    double efficiency = 100;
    if (summary.processed > 0) {
        efficiency = 100 * static_cast<double>(own_events(summary)) / static_cast<double>(summary.processed);
    }
    std::string text = labelled_line(
        "rolled back",
        fmt::format("{} event{} in {} rollback{} (efficiency {:.1f}%)", with_commas(summary.rolled_back),
                    plural_ending(summary.rolled_back), with_commas(summary.rollbacks),
                    plural_ending(summary.rollbacks), efficiency));
    text += labelled_line("cancelled",
                          fmt::format("{} by RMA, {} by anti-message", with_commas(summary.cancelled_rma),
                                      with_commas(summary.cancelled_messages)));
    if (summary.children_kept > 0) {
        text += labelled_line("kept", with_commas(summary.children_kept) + " by lazy cancellation");
    }
    if (summary.cancelbacks > 0) text += labelled_line("cancelbacks", with_commas(summary.cancelbacks));
    if (summary.migrations > 0) {
        text += labelled_line("migrations", fmt::format("{} ordinary, {} aggressive; {} met a stale copy",
                                                        with_commas(summary.migrations_ordinary),
                                                        with_commas(summary.migrations_aggressive),
                                                        with_commas(summary.stale_meetings)));
    }
    return text + labelled_line("GVT rounds", with_commas(summary.gvt_rounds));
}

/// What it has cost the ranks to synchronise.
std::string synchronisation_lines(const Summary& summary) {
    if (summary.engine == "sequential") return "";
    if (summary.engine == "null-message" || summary.engine == "deadlock-recovery") {
        return labelled_line("blocking",
                             fmt::format("{} null messages, {} deadlocks broken",
                                         with_commas(summary.null_messages), with_commas(summary.deadlocks)));
    }
    return speculation_lines(summary);
}

std::string placement_lines(const Summary& summary) {
    std::string text;
    if (summary.rebalances > 0) {
        text = labelled_line(
            "moved", fmt::format("{} objects in {} move{}; {} of {} ranks had objects at the end",
                                 with_commas(summary.objects_moved), summary.rebalances,
                                 plural_ending(summary.rebalances), summary.active_ranks, summary.ranks));
    }
    // Only the first of these lines has a label.
    for (const std::string& move : summary.moves) {
        text += labelled_line(text.empty() ? "placement" : "", move);
    }
    return text;
}

std::string result_lines(const Summary& summary) {
    if (summary.results.empty()) return "";
    std::size_t width = label_width;
    for (const auto& [name, value] : summary.results) width = std::clamp(name.size(), width, widest_column);
    std::string text = "results\n";
    for (const auto& [name, value] : summary.results) {
        text += fmt::format("  {:<{}} {:.10g}\n", name, width, value);
    }
    return text;
}

std::string format_single_run(const Summary& summary) {
    std::string text = fmt::format("{} on {} rank{}, {} engine\n", summary.model, summary.ranks,
                                   plural_ending(summary.ranks), summary.engine);
    std::string stop_reason = summary.stop_reason;
    if (stop_reason == "end-time") stop_reason += fmt::format(" ({})", summary.end);
    text += labelled_line("stopped by", stop_reason);
    text += committed_lines(summary);
    text += synchronisation_lines(summary);
    text += placement_lines(summary);
    text += labelled_line("peak memory",
                          format_size(summary.peak_memory_bytes) + " on a rank, for events and history");
    text += labelled_line("digest", summary.digest);
    text += result_lines(summary);
    return text + note_lines(summary);
}

}  // namespace

std::string format_summary(const Summary& summary) {
    // An experiment that was stopped before any run had ended has no engine.
    const bool is_experiment =
        !summary.replications.empty() || !summary.sweep.empty() || summary.engine.empty();
    return is_experiment ? format_experiment(summary) : format_single_run(summary);
}

}  // namespace lazywarp::detail
