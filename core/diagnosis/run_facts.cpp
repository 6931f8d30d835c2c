#include "core/diagnosis/run_facts.hpp"

#include <algorithm>

namespace lazywarp::detail {

void RunFacts::merge(const RunFacts& other) {
    counters.merge(other.counters);
    effort = effort.plus(other.effort);
    totals.merge(other.totals);
    most_committed = std::max(most_committed, other.most_committed);
    run_seconds = std::max(run_seconds, other.run_seconds);
    oversubscribed = oversubscribed || other.oversubscribed;
    next = std::min(next, other.next);
    stop = std::min(stop, other.stop);
    is_signalled = is_signalled || other.is_signalled;
    is_checkpoint_due = is_checkpoint_due || other.is_checkpoint_due;
    is_move_due = is_move_due || other.is_move_due;
    lacks_memory = lacks_memory || other.lacks_memory;
    seconds_without_core = std::max(seconds_without_core, other.seconds_without_core);
}

}  // namespace lazywarp::detail
