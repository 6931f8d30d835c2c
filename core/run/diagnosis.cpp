#include "core/run/diagnosis.hpp"

#include <fmt/core.h>

namespace lazywarp::detail {

void RunFacts::fold(const RunFacts& other) {
    counters.fold(other.counters);
    remote_events += other.remote_events;
    totals.fold(other.totals);
    most_committed = std::max(most_committed, other.most_committed);
    run_seconds = std::max(run_seconds, other.run_seconds);
    oversubscribed = oversubscribed || other.oversubscribed;
    is_signalled = is_signalled || other.is_signalled;
    next = std::min(next, other.next);
}

namespace {

/// Why a run on `ranks` working ranks was inefficient, and what may help. Empty if it was not.
std::vector<std::string> diagnose(const RunFacts& facts, std::size_t ranks) {
    constexpr std::uint64_t enough_to_judge = 1000;
    std::vector<std::string> notes;
    const Counters& counters = facts.counters;
    if (ranks < 2 || facts.totals.committed < enough_to_judge) return notes;

    const auto percent = [](auto part, auto whole) {
        return 100 * static_cast<double>(part) / static_cast<double>(whole);
    };
    const std::uint64_t processed = facts.totals.committed + counters[&Summary::rolled_back];
    const double rank_seconds = facts.run_seconds * static_cast<double>(ranks);
    const double wasted = percent(counters[&Summary::rolled_back], processed);
    const double idle = percent(counters.idle_seconds, rank_seconds);
    const double stalled = percent(counters.memory_stall_seconds, rank_seconds);
    const double busiest = percent(facts.most_committed, facts.totals.committed);
    const double crossing = percent(facts.remote_events, processed);

    if (wasted > 20) {
        notes.push_back(fmt::format(
            "{:.0f}% of the work was rolled back, with {:.0f} events sent between ranks per 100 processed. "
            "Longer "
            "delays between ranks, a placement that keeps neighbours together, or fewer ranks would help.",
            wasted, crossing));
    }
    if (stalled > 10)
        notes.push_back(fmt::format("Ranks waited for memory {:.0f}% of the time. Raise --memory.", stalled));
    if (busiest * static_cast<double>(ranks) > 150) {
        notes.push_back(fmt::format(
            "The load is uneven: one of {} ranks ran {:.0f}% of the events. Try another placement.", ranks,
            busiest));
    }
    if (facts.oversubscribed) {
        notes.emplace_back("There are more ranks than cores, so they took turns.");
    } else if (idle > 35 && notes.empty()) {
        notes.push_back(
            fmt::format("Ranks waited for each other {:.0f}% of the time: the model has little work that can "
                        "be done at once, "
                        "or some of its events cost much more than others. Fewer ranks may be faster.",
                        idle));
    }
    return notes;
}

}  // namespace

Summary summarise(const Job& job, const RunFacts& facts, Totals before) {
    const Counters& counters = facts.counters;
    before.fold(facts.totals);
    const Time end = job.blueprint.end();
    std::vector<std::string> notes = diagnose(facts, job.blueprint.parts);
    if (before.committed == 0 && facts.next == Key::never())
        notes.emplace_back(
            "There were no events. The first ones come from the objects' start(lw::Context&).");
    if (job.options.check && job.options.engine.kind == EngineKind::sequential)
        notes.emplace_back("--check found nothing wrong.");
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
    summary.notes = std::move(notes);
    return summary;
}

}  // namespace lazywarp::detail
