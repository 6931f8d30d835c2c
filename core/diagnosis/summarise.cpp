#include "core/diagnosis/summarise.hpp"

#include <fmt/format.h>

#include "core/diagnosis/speed_notes.hpp"
#include "core/results/notes.hpp"

namespace lazywarp::detail {
namespace {

/// The caller knows whether the model has stopped the run itself. If not, only a signal can have left events
/// before the end time.
const char* stop_reason_for(const Key& next_event, Time end) {
    if (next_event.time < end) return "signal";
    if (next_event < Key::never()) return "end-time";
    return "no-events";
}

}  // namespace

Summary summarise(const Job& job, const RunFacts& facts, const MoveHistory& moves, const Totals& before) {
    Totals totals = before;
    totals.merge(facts.totals);

    Summary summary;
    facts.counters.copy_to(summary);
    summary.model = job.run.model;
    summary.engine = engine_name(job.options.engine.kind);
    summary.end = job.blueprint.end();
    summary.stop_reason = stop_reason_for(facts.next, summary.end);
    summary.committed = totals.committed;
    summary.processed = facts.totals.committed + summary.rolled_back;
    summary.migrations = summary.migrations_ordinary + summary.migrations_aggressive;
    summary.run_seconds = facts.run_seconds;
    summary.digest = fmt::format("{:016x}", totals.digest);
    summary.moves = moves.lines();

    add_notes(summary, speed_notes(job, facts, moves));
    if (totals.committed == 0 && facts.next == Key::never()) {
        add_note(summary,
                 {"no-events",
                  "There were no events. The first ones come from the objects' start(lw::Context&)."});
    }
    if (job.options.check && job.options.engine.kind == EngineKind::sequential) {
        add_note(summary, check_passed_note());
    }
    return summary;
}

}  // namespace lazywarp::detail
