#pragma once

#include "core/engine/engine.hpp"

// What objects do before and after a run. Both are collective.
namespace lazywarp::detail {

/// Runs each object's `start`, and gives the engine what they send, unless that takes more than a rank can
/// have. If the run `restores` objects, one that could not be restored is an error.
void start_objects(comm::Transport& transport, const Kernel& kernel, Engine& engine, std::size_t most_bytes,
                   bool restores);

/// Brings booked facilities up to this time, which no event does. Not collective.
void settle_objects(const ObjectStore& objects, Time time);

/// Runs the `finish` of each object and shared object at time `now`, and returns the results of all ranks.
Results finish_objects(comm::Transport& transport, const Kernel& kernel, Time now);

/// Collective: on rank 0, all ranks' results, merged and saved.
Bytes gather_results(comm::Transport& transport, const Results& own);
/// The same results, but the run can go on: all that `finish` prints or records is dropped.
Results preview_results(comm::Transport& transport, const Kernel& kernel, Time now);

}  // namespace lazywarp::detail
