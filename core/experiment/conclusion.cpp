#include "core/experiment/conclusion.hpp"

#include <fmt/format.h>

#include "core/diagnosis/bias.hpp"
#include "core/experiment/differences.hpp"
#include "core/experiment/outputs.hpp"
#include "core/numbers/mix.hpp"

namespace lazywarp::detail {
namespace {

std::string why_imprecise(const Estimate& estimate, const Design::Precision& wanted) {
    if (estimate.mean == 0)
        return fmt::format("the mean of {} is 0, or no run has that result.", wanted.result);
    if (const double share = estimate.rounding / std::abs(estimate.mean); share >= wanted.share) {
        return fmt::format(
            "{} is not within {} of its mean, and cannot be: its histogram rounds it by up to {:.2g}.",
            wanted.result, wanted.share, share);
    }
    if (estimate.count < 2 || estimate.is_within(wanted.share)) {
        return fmt::format("only {} had an observation of {}; allow more with --replications.",
                           estimate.count, wanted.result);
    }
    return fmt::format("{} is not yet within {} of its mean; allow more with --replications.", wanted.result,
                       wanted.share);
}

Notes notes_on(const Design& design, const Scoreboard& board, const Scoreboard::Point& point) {
    Notes notes = bias_notes(point.observations);
    for (std::size_t index = 0; point.noted && index < point.noted->notes.size(); ++index) {
        const std::string others =
            fmt::format(" ({} of the {} runs have notes)", point.runs_with_notes, point.replications.size());
        notes.push_back(
            {point.noted->notes[index].code,
             fmt::format("For --seed {}{}: {}", point.noted->replication.seed,
                         point.runs_with_notes > 1 ? others : "", point.noted->notes[index].text)});
    }
    for (const Design::Precision& wanted : design.precisions) {
        if (!point.is_settled || point.failed || board.is_precise(point, wanted)) continue;
        notes.push_back({"imprecise", fmt::format("After {} replications, {}", point.replications.size(),
                                                  why_imprecise(point.estimates.of(wanted.result), wanted))});
    }
    return notes;
}

}  // namespace

std::string PointName::words(std::optional<std::uint64_t> seed) const {
    std::string text;
    for (const auto& [name, value] : values) text += fmt::format(" --{} {}", name, text_of_value(value));
    if (seed) text += fmt::format(" --seed {}", *seed);
    return text.erase(0, 1);
}

Summary conclude(const Design& design, const std::vector<PointName>& names, const Scoreboard& board) {
    constexpr std::size_t most_notes = 12;
    Summary summary;
    Counters counters;
    std::uint64_t digest = 0;
    bool has_printed = false;
    Notes notes;
    for (std::size_t index = 0; index < board.points().size(); ++index) {
        const Scoreboard::Point& point = board.points()[index];
        if (point.failed) summary.stop_reason = "error";
        if (!point.first) continue;
        summary.sweep.push_back({names[index].values, point.estimates.means(), point.estimates.intervals(),
                                 point.replications, point.estimates.runs_with()});
        // After a failure or a signal, the baseline may be among the points that have not run.
        if (const auto baseline = design.baseline_of(index); baseline && *baseline < board.points().size())
            summary.sweep.back().differences = differences_of(point, board.points()[*baseline]);
        counters.merge(point.counters);
        for (const Replication& run : point.replications)
            digest = mix(digest) + hash_bytes(std::as_bytes(std::span(run.digest)));
        has_printed = has_printed || point.has_printed;
        if (summary.engine.empty()) summary.engine = point.first->engine;
        if (summary.stop_reason.empty()) summary.stop_reason = point.first->stop_reason;
        for (Note& note : notes_on(design, board, point)) {
            if (!design.sweeps.empty())
                note.text = fmt::format("With {}: {}", names[index].words(), note.text);
            notes.push_back(std::move(note));
        }
    }
    counters.copy_to(summary);
    summary.end = names.front().end;
    summary.digest = fmt::format("{:016x}", digest);
    if (!board.is_done()) summary.stop_reason = "signal";
    if (design.replications == 1)
        add_note(summary, {"no-interval", "With one replication there is no interval; add --replications."});
    if (has_printed)
        add_note(summary,
                 {"output-dropped", "What the model prints is left out; run one --seed alone to see it."});
    if (notes.size() > most_notes) {
        notes[most_notes - 1] = {"more-notes",
                                 fmt::format("{} more notes are left out.", notes.size() - most_notes + 1)};
        notes.resize(most_notes);
    }
    add_notes(summary, notes);
    if (design.sweeps.empty() && !summary.sweep.empty()) {
        SweepPoint only = std::move(std::exchange(summary.sweep, {}).front());
        summary.results = std::move(only.results);
        summary.intervals = std::move(only.intervals);
        summary.replications = std::move(only.replications);
        summary.runs_with = std::move(only.runs_with);
    }
    return summary;
}

}  // namespace lazywarp::detail
