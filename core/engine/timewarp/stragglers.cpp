#include "core/engine/timewarp/stragglers.hpp"

namespace lazywarp::detail {

void Stragglers::settle(const Scheduler::Budget& budget) {
    const std::uint64_t shifted_before = shifted_entries_;
    // The bytes that stragglers have added to the history as they slipped in.
    std::size_t weight = 0;
    LazyCalendar& calendar = logical_process_.calendar();
    while (!history_.empty() && logical_process_.has_run_beyond(calendar.top())) {
        const Event straggler = calendar.top();
        const RollbackCause cause(RollbackCause::Kind::straggler, straggler);
        const History::LaterEntries later = history_.later_than(straggler);
        const bool is_in_budget = weight < budget.weight && straggler.time < budget.horizon;
        // One rollback would settle all remaining stragglers. So reordering stops once it has cost as much in
        // this call as running the later events again would.
        const bool pays = shifted_entries_ - shifted_before < shifts_per_event * later.count;
        // A twin is an event with the straggler's own key. One of the two is about to be cancelled, so they
        // must not both run.
        if (!is_in_budget || !pays || later.has_twin || !may_reorder()) {
            logical_process_.roll_back(straggler, cause);
        } else if (later.first_at_target != nullptr) {
            // This clears the way, so that the straggler can slip in on the next turn.
            const EventId first_in_the_way = later.first_at_target->event;
            roll_back_dependents(first_in_the_way, cause);
        } else {
            weight += slip_in(straggler, later);
        }
    }
}

void Stragglers::roll_back_dependents(const EventId& from, const RollbackCause& cause) {
    if (!may_reorder()) {
        logical_process_.roll_back(from, cause);
        return;
    }
    const bool has_found_few = history_.find_dependents(from, dependents_);
    if (!has_found_few) {
        logical_process_.roll_back(from, cause);
        return;
    }
    ++counters_[&Summary::rollbacks];
    // The latest goes first, which also leaves the indices of the others as they are.
    // NOLINTNEXTLINE(modernize-loop-convert): Clang 14 cannot compile std::views::reverse.
    for (auto index = dependents_.rbegin(); index != dependents_.rend(); ++index) undo_alone(*index);
    if (log_.shows(LogCategory::rollback)) {
        log_rollback(log_, cause, RollbackExtent::dependents, dependents_.size());
    }
}

void Stragglers::undo_alone(std::size_t index) {
    const History::Entry& entry = history_.entries()[index];
    const History::LaterEntries later = history_.later_than(entry.event);
    saver_.move_to_end(entry, later);
    history_.move_to_end(later);
    shifted_entries_ += later.count;
    logical_process_.undo_last();
    // `put_back` would need it to be earlier than all undone events, and later ones may stay processed here.
    logical_process_.calendar().insert(history_.last().event);
    history_.drop_last();
}

std::size_t Stragglers::slip_in(const Event& straggler, const History::LaterEntries& later) {
    const std::size_t weight =
        logical_process_.run_next(straggler, saver_, outbox_, LogicalProcess::Arrival::straggler);
    saver_.move_last_before(history_.last(), later);
    history_.move_last_before(later);
    shifted_entries_ += later.count;
    ++counters_[&Summary::slipped_in];
    if (log_.shows(LogCategory::rollback)) [[unlikely]] {
        log_.write(
            LogCategory::rollback,
            "a straggler for object {} at time {:g} slips in before {} of the events of other objects, "
            "and undoes none of those",
            straggler.target, straggler.time, later.count);
    }
    // A failed event must be the last in the history, and this one is not. So it is undone with all that
    // follows it, and tried again in its turn.
    if (logical_process_.failure()) logical_process_.roll_back_failed(straggler);
    return weight;
}

}  // namespace lazywarp::detail
