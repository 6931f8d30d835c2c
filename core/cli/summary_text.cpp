#include "core/cli/summary_text.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/input/size_text.hpp"

namespace lazywarp::detail {
namespace {

std::string with_commas(std::uint64_t number) {
    std::string digits = std::to_string(number);
    for (std::size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, 1, ',');
    return digits;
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
    if (summary.rebalances > 0) {
        row("moved", fmt::format("{} objects in {} move{}; {} of {} ranks had objects at the end",
                                 with_commas(summary.objects_moved), summary.rebalances,
                                 summary.rebalances == 1 ? "" : "s", summary.active_ranks, summary.ranks));
    }
    for (const std::string& move : summary.moves) row("", move);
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
