#include "core/engine/parallel/rounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string>

#include "core/calendar/event_order.hpp"

namespace lazywarp::detail {

gvt::Status Rounds::status(const RankState& rank) const {
    // No event may commit from a stop on, whether the stop itself is committed or not, nor from the end of a
    // session's step on. So those times hold back the GVT and the safe bound, as an event in flight would.
    const Key barrier = start_of(std::min({rank.uncommitted_stop, ledger_.stop(), supervisor_.step_end()}));
    gvt::Status status{.minimum = std::min(rank.earliest_unprocessed, barrier),
                       .in_flight = barrier,
                       .failure = rank.failure != nullptr ? rank.failure->key : Key::never(),
                       .committed = ledger_.totals().committed,
                       .sums = supervisor_.effort().sums()};
    if (rank.has_output) status.flags |= RoundFlag::has_output;
    if (supervisor_.is_interrupted(supervisor_.seconds())) status.flags |= RoundFlag::interrupted;
    return status;
}

void Rounds::finish(const gvt::Status& round, std::size_t memory_bytes, std::optional<Time> safe_bound) {
    ++counters_[&Summary::gvt_rounds];
    // All ranks get the same outcome, so one of them logs it.
    if (log_.shows(LogCategory::gvt) && transport_.rank() == 0) log_outcome(round, safe_bound);
    if (is_set(round, RoundFlag::has_output)) ledger_.print_all(transport_, round.gvt());
    supervisor_.note_gvt(round.gvt().time, round.committed, Effort::of(round.sums), memory_bytes);
}

void Rounds::log_outcome(const gvt::Status& round, std::optional<Time> safe_bound) const {
    std::string text =
        fmt::format("round {} found the GVT at {:g}", counters_[&Summary::gvt_rounds], round.gvt().time);
    if (safe_bound) text += fmt::format(" and the safe bound at {:g}", *safe_bound);
    text += fmt::format("; the ranks had committed {} events before it", round.committed);
    if (round.failure_is_final()) text += "; the event at the GVT has failed for good";
    if (is_set(round, RoundFlag::interrupted)) text += "; a rank wants all to halt";
    log_.write(LogCategory::gvt, "{}", text);
}

}  // namespace lazywarp::detail
