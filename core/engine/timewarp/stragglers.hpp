#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/engine/timewarp/logical_process.hpp"
#include "core/engine/timewarp/scheduler.hpp"
#include "core/engine/timewarp/stack_saver.hpp"

namespace lazywarp::detail {

/// Lets the default scheduler undo as little as it can for a straggler or a cancellation. Its one logical
/// process has all of the rank's objects, and most of their later events have nothing to do with the event in
/// question. So there are three responses, of which the first that applies is taken:
///
///  1. If the straggler's object has run nothing later, the straggler *slips in*. It runs, and its entry is
///     moved to its place in the history. Other objects can depend on it only through its children, which are
///     then stragglers in their turn.
///  2. If few events depend on the one that must be undone, those are moved to the end of the history, and
///     only they are undone.
///  3. Otherwise the whole logical process rolls back, as in the papers.
class Stragglers {
public:
    /// `saver` and `outbox` are those of the logical process.
    Stragglers(const EngineSetting& setting, LogicalProcess& logical_process, StackSaver& saver,
               Outbox& outbox)
        : logical_process_(logical_process),
          history_(logical_process.history()),
          saver_(saver),
          outbox_(outbox),
          counters_(setting.counters),
          log_(setting.log) {}

    /// Deals with all stragglers in the calendar. To slip in is to speculate, so it needs a budget.
    void settle(const Scheduler::Budget& budget);
    /// Undoes a processed event and those that depend on it or, if that is no cheaper, all from it on.
    void roll_back_dependents(const EventId& from, const RollbackCause& cause);

    /// What reordering the history has cost so far, as a number of events that take as long to run.
    std::uint64_t cost() const { return shifted_entries_ / shifts_per_event; }

private:
    /// Moving this many entries aside takes about as long as running one event again.
    static constexpr std::size_t shifts_per_event = 32;

    /// A failed event must stay the last, and shared objects tie events at different objects together.
    bool may_reorder() const {
        return !logical_process_.failure() && !logical_process_.has_used_shared_objects();
    }
    /// Returns the straggler's weight.
    std::size_t slip_in(const Event& straggler, const History::LaterEntries& later);
    /// Undoes one entry of the history, on which none of the later ones depends.
    void undo_alone(std::size_t index);

    LogicalProcess& logical_process_;
    History& history_;
    StackSaver& saver_;
    Outbox& outbox_;
    Counters& counters_;
    const Log& log_;
    /// The buffer for `History::find_dependents`.
    std::vector<std::size_t> dependents_;
    /// How many entries have been moved aside so far.
    std::uint64_t shifted_entries_ = 0;
};

}  // namespace lazywarp::detail
