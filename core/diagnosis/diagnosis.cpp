#include "core/diagnosis/diagnosis.hpp"

#include <fmt/format.h>

namespace lazywarp::detail {

void RunFacts::merge(const RunFacts& other) {
    counters.merge(other.counters);
    effort = effort.plus(other.effort);
    totals.merge(other.totals);
    most_committed = std::max(most_committed, other.most_committed);
    run_seconds = std::max(run_seconds, other.run_seconds);
    oversubscribed = oversubscribed || other.oversubscribed;
    next = std::min(next, other.next);
    stop = std::min(stop, other.stop);
    is_signalled = is_signalled || other.is_signalled;
    is_checkpoint_due = is_checkpoint_due || other.is_checkpoint_due;
    is_move_due = is_move_due || other.is_move_due;
    lacks_memory = lacks_memory || other.lacks_memory;
    seconds_without_core = std::max(seconds_without_core, other.seconds_without_core);
}

namespace {

const char* code_for(Cause cause) {
    switch (cause) {
    case Cause::traffic:
        return "much-traffic";
    case Cause::imbalance:
        return "uneven-load";
    case Cause::state:
        return "costly-state";
    default:
        return "little-parallelism";
    }
}

const char* remedy_for(Cause cause, bool moves_objects) {
    switch (cause) {
    case Cause::traffic:
        return moves_objects ? "Objects that talk mostly to a few others could be kept together."
                             : "Try --placement auto, under Time Warp.";
    case Cause::imbalance:
        return moves_objects ? "Splitting the busiest objects would help."
                             : "Try --placement auto, under Time Warp.";
    case Cause::state:
        return "Smaller objects, or constants in set_config, would help.";
    default:
        return "A larger model, longer delays between objects, or fewer ranks would help.";
    }
}

/// Why a run was inefficient, and what may help. Empty if it was not.
Notes diagnose(const Job& job, const RunFacts& facts, const MoveLog& moves) {
    constexpr std::uint64_t enough_to_judge = 1000;
    Notes notes;
    const std::size_t parts = job.blueprint.parts;
    if (parts < 2 || facts.totals.committed < enough_to_judge) return notes;

    PeriodProfile stretch = moves.longest_parallel();
    // Not every engine can tell why it waits, but events that lie mostly on one rank explain it.
    if (facts.counters[&Summary::rebalances] == 0 &&
        2 * facts.most_committed * stretch.ranks > 3 * facts.totals.committed)
        stretch.effort.ahead_seconds = stretch.effort.idle_seconds;
    const std::uint32_t working = moves.longest().ranks;
    if (working < parts && job.options.placing == Placing::automatic &&
        facts.counters[&Summary::rebalances] > 0)
        notes.push_back(
            {"ranks-left-idle",
             fmt::format("For most of the time, only {} of the {} ranks worked, as more were no faster.",
                         working, parts)});
    const double stalled =
        facts.counters.memory_stall_seconds / (facts.run_seconds * static_cast<double>(parts));
    if (stalled > 0.1)
        notes.push_back(
            {"waited-for-memory",
             fmt::format("Ranks waited for memory {:.0f}% of the time. Raise --memory.", 100 * stalled)});
    if (facts.oversubscribed)
        notes.push_back({"oversubscribed", "There are more ranks than cores, so they took turns."});
    if (stretch.ranks < 2) return notes;

    // The others wait for a rank that has lost its core, or run ahead of it.
    if (!facts.oversubscribed && stretch.lacked_cores()) {
        notes.push_back(
            {"cores-shared",
             fmt::format("The {} ranks did not get whole cores: {}. Free a core for each, or use fewer.",
                         stretch.ranks, stretch.describe_lack_of_cores())});
        return notes;
    }

    const Cause main = stretch.main_cause();
    for (const Cause cause : {Cause::traffic, Cause::imbalance, Cause::state, Cause::no_parallelism}) {
        const bool is_waiting =
            cause == Cause::imbalance || (cause == Cause::no_parallelism && stretch.waste() < 0.2);
        if (is_waiting && (facts.oversubscribed || stalled > 0.1)) continue;
        if (stretch.loss_to(cause) < (cause == main ? 0.15 : 0.25) && !(cause == main && working == 1))
            continue;
        notes.push_back(
            {code_for(cause), fmt::format("On {} ranks, {}. {}", stretch.ranks, stretch.describe(cause),
                                          remedy_for(cause, job.moves_objects()))});
    }
    return notes;
}

}  // namespace

Summary summarise(const Job& job, const RunFacts& facts, const MoveLog& moves, Totals before) {
    const Counters& counters = facts.counters;
    before.merge(facts.totals);
    const Time end = job.blueprint.end();
    Notes notes = diagnose(job, facts, moves);
    if (before.committed == 0 && facts.next == Key::never())
        notes.push_back({"no-events",
                         "There were no events. The first ones come from the objects' start(lw::Context&)."});
    if (job.options.check && job.options.engine.kind == EngineKind::sequential)
        notes.push_back(check_passed_note());
    Summary summary;
    counters.copy_to(summary);
    summary.model = job.run.model;
    summary.engine = engine_name(job.options.engine.kind);
    summary.stop_reason = facts.next.time < end       ? "signal"
                          : facts.next < Key::never() ? "end-time"
                                                      : "no-events";
    summary.end = end;
    summary.committed = before.committed;
    summary.processed = facts.totals.committed + summary.rolled_back;
    summary.migrations = summary.migrations_ordinary + summary.migrations_aggressive;
    summary.run_seconds = facts.run_seconds;
    summary.digest = fmt::format("{:016x}", before.digest);
    summary.moves = moves.lines();
    add_notes(summary, notes);
    return summary;
}

}  // namespace lazywarp::detail
