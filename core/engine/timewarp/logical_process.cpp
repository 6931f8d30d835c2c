#include "core/engine/timewarp/logical_process.hpp"

#include <span>

namespace lazywarp::detail {

void LogicalProcess::undo_last() {
    LW_INVARIANT(!history_.uncommitted().empty(), "a committed event is never undone");
    const std::span<const EventId> children = history_.last_children();
    // NOLINTNEXTLINE(modernize-loop-convert): Clang 14 cannot compile std::views::reverse.
    for (auto child = children.rbegin(); child != children.rend(); ++child) {
        if (outbox_.keeps(*child)) {
            // If it has run, it was later than its parent, and so is back in the calendar by now.
            calendar_.cancel(*child);
        } else {
            outbox_.take_back(*child);
        }
    }
    saver_.undo(history_.last());
    ++counters_[&Summary::rolled_back];
}

void LogicalProcess::roll_back(const EventId& from, const RollbackCause& cause) {
    ++counters_[&Summary::rollbacks];
    failure_.reset();
    shared_use_.roll_back(from);
    const std::size_t size_before = history_.size();
    while (!history_.empty() && !(history_.last().event < from)) {
        undo_last();
        calendar_.put_back(history_.last().event);
        history_.drop_last();
    }
    if (log_.shows(LogCategory::rollback)) {
        log_rollback(log_, cause, RollbackExtent::logical_process, size_before - history_.size());
    }
}

void LogicalProcess::roll_back_failed(const EventId& event) {
    roll_back(event, {RollbackCause::Kind::failure, event});
    if (obstacle_ != nullptr) shared_use_.wait_for(*obstacle_, event);
}

void LogicalProcess::react_to(const VersionExchange::Change& change) {
    const std::optional<EventId> misled = shared_use_.react_to(change);
    if (misled) roll_back(*misled, {RollbackCause::Kind::changed_shared_object, *misled});
}

void LogicalProcess::commit_before(const Key& gvt, const Key& bound) {
    saver_.catch_up(history_);
    shared_use_.commit_before(bound);
    const History::Fossils fossils = history_.commit_before(bound, kernel_.ledger);
    if (fossils.count > 0) latest_committed_ = history_.committed().back().event;
    const std::size_t no_longer_needed = saver_.collect(history_, fossils);
    history_.drop_committed(no_longer_needed, kernel_.payloads);
    calendar_.purge_retracted(Clock::of(gvt), /*is_urgent=*/false);
}

}  // namespace lazywarp::detail
