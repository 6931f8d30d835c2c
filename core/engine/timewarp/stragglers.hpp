#pragma once

#include "core/engine/timewarp/scheduler.hpp"
#include "core/engine/timewarp/stack_saver.hpp"

namespace lazywarp::detail {

/// Undoes no more than it must for an event that comes too late, or for a cancellation. To that end it
/// reorders the history, which only a lone process with a checkpoint stack allows.
class Stragglers {
public:
    Stragglers(LogicalProcess& process, StackSaver& saver, Outbox& outbox, Counters& counters)
        : process_(process),
          history_(process.history()),
          saver_(saver),
          outbox_(outbox),
          counters_(counters) {}

    /// A straggler slips in if its object has run nothing later: the other objects' events cannot depend on
    /// it, unless through its children, which are then stragglers too.
    void settle(const Scheduler::Budget& budget);
    /// Undoes a processed event and those that depend on it or, if that is no cheaper, all from it on.
    void roll_back_dependents(const EventId& from);

    /// What reordering has cost so far, counted in events.
    std::uint64_t cost() const { return moves_ / moves_for_an_event; }

private:
    /// Moving this many entries aside takes about as long as running one again.
    static constexpr std::size_t moves_for_an_event = 32;

    /// A failed event must stay the last, and shared objects tie events at different objects together.
    bool may_reorder() const { return !process_.failure() && !process_.has_used_shared_objects(); }
    std::size_t slip_in(const Event& straggler, const History::Overtakers& ahead);

    LogicalProcess& process_;
    History& history_;
    StackSaver& saver_;
    Outbox& outbox_;
    Counters& counters_;
    std::vector<std::size_t> dependents_;
    std::uint64_t moves_ = 0;
};

}  // namespace lazywarp::detail
