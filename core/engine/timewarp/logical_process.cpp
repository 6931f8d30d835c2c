#include "core/engine/timewarp/logical_process.hpp"

namespace lazywarp::detail {

void LogicalProcess::undo_last() {
    LW_INVARIANT(!history_.uncommitted().empty(), "a committed event is never undone");
    // A child that ran here was later than its parent, so it is unprocessed again by now.
    const std::span<const EventId> children = history_.last_children();
    std::for_each(children.rbegin(), children.rend(), [&](const EventId& child) {
        if (outbox_.keeps(child)) return calendar_.cancel(child);
        outbox_.take_back(child);
    });
    saver_.undo(history_.last());
    ++counters_[&Summary::rolled_back];
}

void LogicalProcess::roll_back(const EventId& from) {
    ++counters_[&Summary::rollbacks];
    failure_.reset();
    shared_use_.roll_back(from);
    for (; !history_.empty() && !(history_.last().event < from); history_.drop_last()) {
        undo_last();
        calendar_.put_back(history_.last().event);
    }
}

void LogicalProcess::roll_back_failed(const EventId& event) {
    roll_back(event);
    if (obstacle_ != nullptr) shared_use_.wait_for(*obstacle_, event);
}

void LogicalProcess::react_to(const VersionExchange::Change& change) {
    if (const auto misled = shared_use_.react_to(change)) roll_back(*misled);
}

void LogicalProcess::commit_before(const Key& gvt, const Key& bound) {
    saver_.catch_up(history_);
    shared_use_.commit_before(bound);
    const History::Fossils fossils = history_.commit_before(bound, kernel_.ledger);
    if (fossils.count > 0)
        latest_committed_ = history_.entries()[history_.size() - history_.uncommitted().size() - 1].event;
    history_.drop_committed(saver_.collect(history_, fossils), kernel_.payloads);
    calendar_.purge_retracted(Clock::of(gvt), false);
}

}  // namespace lazywarp::detail
