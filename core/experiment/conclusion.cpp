#include "core/experiment/conclusion.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/diagnosis/bias.hpp"
#include "core/experiment/differences.hpp"
#include "core/numbers/mix.hpp"

namespace lazywarp::detail {
namespace {

/// The end of the sentence that tells why a result has not met its --precision.
std::string why_imprecise(const Estimate& estimate, const Design::Precision& wanted) {
    if (estimate.mean == 0) {
        return fmt::format("the mean of {} is 0, or no run has that result.", wanted.result);
    }
    const double rounded_share = estimate.rounding / std::abs(estimate.mean);
    if (rounded_share >= wanted.share) {
        return fmt::format(
            "{} is not within {} of its mean, and cannot be: its histogram rounds it by up to {:.2g}.",
            wanted.result, wanted.share, rounded_share);
    }
    if (estimate.count < 2 || estimate.is_within(wanted.share)) {
        return fmt::format("only {} had an observation of {}; allow more with --replications.",
                           estimate.count, wanted.result);
    }
    return fmt::format("{} is not yet within {} of its mean; allow more with --replications.", wanted.result,
                       wanted.share);
}

/// Repeats the notes of the first run that has any.
void add_notes_of_runs(Notes& notes, const Scoreboard::Point& point) {
    if (!point.first_with_notes) return;
    const RunRecord& run = *point.first_with_notes;
    std::string others;
    if (point.runs_with_notes > 1) {
        others =
            fmt::format(" ({} of the {} runs have notes)", point.runs_with_notes, point.replications.size());
    }
    for (const Note& note : run.notes) {
        notes.push_back(
            {note.code, fmt::format("For --seed {}{}: {}", run.replication.seed, others, note.text)});
    }
}

Notes notes_on_point(const Design& design, const Scoreboard& board, const Scoreboard::Point& point) {
    Notes notes = bias_notes(point.observations);
    add_notes_of_runs(notes, point);
    if (!point.is_settled || point.failed) return notes;
    for (const Design::Precision& wanted : design.precisions) {
        if (board.is_precise(point, wanted)) continue;
        notes.push_back({"imprecise", fmt::format("After {} replications, {}", point.replications.size(),
                                                  why_imprecise(point.estimates.of(wanted.result), wanted))});
    }
    return notes;
}

/// A large sweep could have the same note at each of its points, and bury its results under them.
void limit_notes(Notes& notes) {
    constexpr std::size_t most_notes = 12;
    if (notes.size() <= most_notes) return;
    const std::size_t kept = most_notes - 1;
    const std::size_t left_out = notes.size() - kept;
    notes.resize(kept);
    notes.push_back({"more-notes", fmt::format("{} more notes are left out.", left_out)});
}

void add_experiment_notes(Summary& summary, const Design& design,
                          const std::vector<PointDescription>& descriptions, const Scoreboard& board) {
    if (design.replications == 1) {
        add_note(summary, {"no-interval", "With one replication there is no interval; add --replications."});
    }
    if (std::ranges::any_of(board.points(), &Scoreboard::Point::has_printed)) {
        add_note(summary,
                 {"output-dropped", "What the model prints is left out; run one --seed alone to see it."});
    }
    Notes notes;
    for (std::size_t index = 0; index < board.points().size(); ++index) {
        const Scoreboard::Point& point = board.points()[index];
        if (!point.first) continue;
        for (Note& note : notes_on_point(design, board, point)) {
            if (!design.sweeps.empty()) {
                note.text = fmt::format("With {}: {}", descriptions[index].words(), note.text);
            }
            notes.push_back(std::move(note));
        }
    }
    limit_notes(notes);
    add_notes(summary, notes);
}

SweepPoint summarise_point(const Design& design, const Scoreboard& board, std::size_t index,
                           const PointDescription& description) {
    const Scoreboard::Point& point = board.points()[index];
    SweepPoint summary{description.values, point.estimates.means(), point.estimates.intervals(),
                       point.replications, point.estimates.runs_with()};
    // After a failure or a signal, the baseline may be among the points that have not run.
    const std::optional<std::uint64_t> baseline = design.baseline_of(index);
    if (baseline && *baseline < board.points().size()) {
        summary.differences = differences_of(point, board.points()[*baseline]);
    }
    return summary;
}

/// A digest of the runs' digests, in the order of their points and seeds.
std::string digest_of_runs(const Scoreboard& board) {
    std::uint64_t digest = 0;
    for (const Scoreboard::Point& point : board.points()) {
        for (const Replication& run : point.replications) {
            digest = mix(digest) + hash_bytes(std::as_bytes(std::span(run.digest)));
        }
    }
    return fmt::format("{:016x}", digest);
}

/// Without a sweep, the results of the only point stand in the summary itself.
void lift_only_point(Summary& summary) {
    SweepPoint& only = summary.sweep.front();
    summary.results = std::move(only.results);
    summary.intervals = std::move(only.intervals);
    summary.replications = std::move(only.replications);
    summary.runs_with = std::move(only.runs_with);
    summary.sweep.clear();
}

}  // namespace

Summary conclude(const Design& design, const std::vector<PointDescription>& descriptions,
                 const Scoreboard& board) {
    Summary summary;
    Counters counters;
    for (std::size_t index = 0; index < board.points().size(); ++index) {
        const Scoreboard::Point& point = board.points()[index];
        if (point.failed) summary.stop_reason = "error";
        if (!point.first) continue;
        summary.sweep.push_back(summarise_point(design, board, index, descriptions[index]));
        counters.merge(point.counters);
        if (summary.engine.empty()) summary.engine = point.first->engine;
        if (summary.stop_reason.empty()) summary.stop_reason = point.first->stop_reason;
    }
    counters.copy_to(summary);
    summary.end = descriptions.front().end;
    summary.digest = digest_of_runs(board);
    if (!board.is_done()) summary.stop_reason = "signal";
    add_experiment_notes(summary, design, descriptions, board);
    if (design.sweeps.empty() && !summary.sweep.empty()) lift_only_point(summary);
    return summary;
}

}  // namespace lazywarp::detail
