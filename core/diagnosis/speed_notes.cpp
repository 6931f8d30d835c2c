#include "core/diagnosis/speed_notes.hpp"

#include <fmt/format.h>

namespace lazywarp::detail {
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

/// The placement on several ranks that lasted longest, by which the run is judged.
PeriodProfile period_to_judge(const RunFacts& facts, const MoveHistory& moves) {
    // Not every engine can tell why it waits. But if one rank has run this many times its share of the
    // events, that explains it.
    constexpr double share_of_an_overloaded_rank = 1.5;

    PeriodProfile period = moves.longest_parallel();
    const bool has_moved = facts.counters[&Summary::rebalances] > 0;
    const bool is_one_overloaded = static_cast<double>(facts.most_committed * period.ranks) >
                                   share_of_an_overloaded_rank * static_cast<double>(facts.totals.committed);
    if (!has_moved && is_one_overloaded) period.effort.ahead_seconds = period.effort.idle_seconds;
    return period;
}

/// Whether the loss to this cause is mostly time in which ranks waited.
bool is_loss_by_waiting(Cause cause, const PeriodProfile& period) {
    // From this share on, rollbacks are worth a note for themselves.
    constexpr double notable_rolled_back_share = 0.2;

    if (cause == Cause::no_parallelism) return period.rolled_back_share() < notable_rolled_back_share;
    return cause == Cause::imbalance;
}

/// `ran_on_one_rank` is true if the run spent most of its time folded. The user is then always told why.
bool is_loss_notable(Cause cause, const PeriodProfile& period, bool ran_on_one_rank) {
    // These are shares of the ranks' time. Lower ones would put notes on runs that are as good as can be had.
    constexpr double least_main_loss = 0.15;
    constexpr double least_other_loss = 0.25;

    if (cause != period.main_cause()) return period.loss_to(cause) >= least_other_loss;
    return ran_on_one_rank || period.loss_to(cause) >= least_main_loss;
}

}  // namespace

Notes speed_notes(const Job& job, const RunFacts& facts, const MoveHistory& moves) {
    // A run with fewer events is all start-up.
    constexpr std::uint64_t least_events = 1000;
    // A smaller share of the time that is spent waiting for memory is not worth a larger --memory.
    constexpr double notable_memory_wait = 0.1;

    Notes notes;
    const std::size_t ranks = job.blueprint.parts;
    if (ranks < 2 || facts.totals.committed < least_events) return notes;

    const std::uint32_t working = moves.longest().ranks;
    const bool has_moved = facts.counters[&Summary::rebalances] > 0;
    if (working < ranks && job.options.placing == Placing::automatic && has_moved) {
        notes.push_back(
            {"ranks-left-idle",
             fmt::format("For most of the time, only {} of the {} ranks worked, as more were no faster.",
                         working, ranks)});
    }
    const double memory_wait =
        facts.counters.memory_stall_seconds / (facts.run_seconds * static_cast<double>(ranks));
    const bool lacked_memory = memory_wait > notable_memory_wait;
    if (lacked_memory) {
        notes.push_back(
            {"waited-for-memory",
             fmt::format("Ranks waited for memory {:.0f}% of the time. Raise --memory.", 100 * memory_wait)});
    }
    if (facts.oversubscribed) {
        notes.push_back({"oversubscribed", "There are more ranks than cores, so they took turns."});
    }

    const PeriodProfile period = period_to_judge(facts, moves);
    if (period.ranks < 2) return notes;
    // The others wait for a rank that has lost its core, or run ahead of it. So their losses would mislead.
    if (!facts.oversubscribed && period.lacked_cores()) {
        notes.push_back(
            {"cores-shared",
             fmt::format("The {} ranks did not get whole cores: {}. Free a core for each, or use fewer.",
                         period.ranks, period.describe_lack_of_cores())});
        return notes;
    }

    const bool are_waits_explained = facts.oversubscribed || lacked_memory;
    for (const Cause cause : all_causes) {
        if (are_waits_explained && is_loss_by_waiting(cause, period)) continue;
        if (!is_loss_notable(cause, period, working == 1)) continue;
        notes.push_back(
            {code_for(cause), fmt::format("On {} ranks, {}. {}", period.ranks, period.describe(cause),
                                          remedy_for(cause, job.moves_objects()))});
    }
    return notes;
}

}  // namespace lazywarp::detail
