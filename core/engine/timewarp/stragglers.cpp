#include "core/engine/timewarp/stragglers.hpp"

namespace lazywarp::detail {

void Stragglers::settle(const Scheduler::Budget& budget) {
    const std::uint64_t moves_before = moves_;
    std::size_t weight = 0;
    while (!history_.empty() && process_.has_run_beyond(process_.calendar().top())) {
        const Event straggler = process_.calendar().top();
        const History::Overtakers ahead = history_.overtakers_of(straggler);
        const bool is_in_budget = weight < budget.weight && straggler.time < budget.horizon;
        const bool pays = moves_ - moves_before < moves_for_an_event * ahead.count;
        if (!is_in_budget || !pays || ahead.has_twin || !may_reorder()) {
            process_.roll_back(straggler);
        } else if (ahead.first_at_target != nullptr) {
            roll_back_dependents(EventId(ahead.first_at_target->event));
        } else {
            weight += slip_in(straggler, ahead);
        }
    }
}

void Stragglers::roll_back_dependents(const EventId& from) {
    if (!may_reorder() || !history_.find_dependents(from, dependents_)) return process_.roll_back(from);
    ++counters_[&Summary::rollbacks];
    for (; !dependents_.empty(); dependents_.pop_back()) {
        const History::Entry& entry = history_.entries()[dependents_.back()];
        const History::Overtakers ahead = history_.overtakers_of(entry.event);
        saver_.raise(entry, ahead);
        history_.raise(ahead);
        moves_ += ahead.count;
        process_.undo_last();
        process_.calendar().insert(history_.last().event);
        history_.drop_last();
    }
}

// It runs, and is then filed in the history before the events that have overtaken it.
std::size_t Stragglers::slip_in(const Event& straggler, const History::Overtakers& ahead) {
    const std::size_t weight =
        process_.process(straggler, saver_, outbox_, LogicalProcess::Arrival::straggler);
    saver_.sink(history_.last(), ahead);
    history_.sink_last(ahead);
    moves_ += ahead.count;
    ++counters_[&Summary::slipped_in];
    // Only the last event may have failed.
    if (process_.failure()) process_.roll_back_failed(straggler);
    return weight;
}

}  // namespace lazywarp::detail
