// What a logical process does about an event that comes too late.
#pragma once

#include "comm/invariant.hpp"
#include "core/engine/timewarp/logical_process.hpp"

namespace lazywarp::detail {

template <class Router>
void LogicalProcess::undo_last(Router& router) {
    LW_INVARIANT(!history_.uncommitted().empty(), "a committed event is never undone");
    // A child that ran here was later than its parent, so it is unprocessed again by now.
    const std::span<const EventId> children = history_.last_children();
    std::for_each(children.rbegin(), children.rend(), [&](const EventId& child) {
        router.is_at(*this, child) ? calendar_.cancel(child) : outbox_.take_back(child, router);
    });
    saver_.undo(history_.last());
    ++counters_[&Summary::rolled_back];
}

template <class Router>
void LogicalProcess::roll_back(const EventId& from, Router& router) {
    ++counters_[&Summary::rollbacks];
    failure_.reset();
    shared_use_.roll_back(from);
    for (; !history_.empty() && !(history_.last().event < from); history_.drop_last()) {
        undo_last(router);
        calendar_.put_back(history_.last().event);
    }
}

template <class Router>
void LogicalProcess::roll_back_dependents(const EventId& from, Router& router) {
    if (!may_reorder() || !history_.find_dependents(from, dependents_)) return roll_back(from, router);
    ++counters_[&Summary::rollbacks];
    for (; !dependents_.empty(); dependents_.pop_back(), history_.drop_last()) {
        const History::Entry& entry = history_.entries()[dependents_.back()];
        const History::Overtakers ahead = history_.overtakers_of(entry.event);
        saver_.raise(entry, ahead);
        history_.raise(ahead);
        moves_ += ahead.count;
        undo_last(router);
        calendar_.insert(history_.last().event);
    }
}

template <class Router>
void LogicalProcess::settle_stragglers(std::size_t room, Time horizon, Router& router) {
    const std::uint64_t moves_before = moves_;
    while (!history_.empty() && calendar_.top() < history_.last().event) {
        const Event straggler = calendar_.top();
        const History::Overtakers ahead = history_.overtakers_of(straggler);
        const bool pays = moves_ - moves_before < moves_for_an_event * ahead.count;
        if (room == 0 || straggler.time >= horizon || ahead.has_twin || !may_reorder() || !pays) {
            roll_back(straggler, router);
        } else if (ahead.first_at_target != nullptr) {
            roll_back_dependents(EventId(ahead.first_at_target->event), router);
        } else {
            room -= std::min(room, slip_in(ahead, router));
        }
    }
}

template <class Router>
std::size_t LogicalProcess::slip_in(const History::Overtakers& ahead, Router& router) {
    History::Entry& entry = take(calendar_.top());
    const Event event = entry.event;
    const ObjectRef object = kernel_.objects.find(event.target);
    Step step{.checkpoint = saver_.save(object, event)};
    step.outcome = kernel_.executor.run(object, event);
    record(event, step);
    kernel_.executor.take_sent([&](const Event& child) {
        EventId& record = add_child(child, step);
        if (!router.is_at(*this, child)) return outbox_.send(child, event, record, router);
        // It may be a straggler too, and only the future part can hold one.
        calendar_.note_arrival(child);
        calendar_.insert(child);
    });
    close(entry, step);
    saver_.sink(entry, ahead);
    history_.sink_last(ahead);
    moves_ += ahead.count;
    ++counters_[&Summary::slipped_in];

    if (step.obstacle != nullptr) {
        wait_for(*step.obstacle, event, router);
    } else if (failure_) {
        // Only the last event may have failed.
        roll_back(event, router);
    }
    return step.weight;
}

}  // namespace lazywarp::detail
