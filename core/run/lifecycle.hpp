#pragma once

#include <cmath>
#include <cstddef>

#include "comm/transport.hpp"
#include "core/engine/engine.hpp"
#include "core/kernel/kernel.hpp"
#include "core/results/results.hpp"

// What the objects do outside events: before a run, in its pauses, and after it.
namespace lazywarp::detail {

/// Collective: runs each object's `start`, and gives the engine the events that they send. It is an error if
/// those take more than `most_bytes` on a rank or, in a run that `restores` objects, if one could not be
/// restored.
void start_objects(comm::Transport& transport, const Kernel& kernel, Engine& engine, std::size_t most_bytes,
                   bool restores);

/// The last time that a run has covered if it has run the events before `time`, but none at it.
inline Time instant_before(Time time) { return std::nextafter(time, -1.0); }

/// Brings this rank's facilities up to this time. A service that was booked ahead ends without an event
/// there, so their statistics lag until this is called.
void settle_objects(const ObjectStore& objects, Time time);

/// Collective: runs the `finish` of each object and shared object at time `now`, and returns the results of
/// all ranks.
Results finish_objects(comm::Transport& transport, const Kernel& kernel, Time now);
/// Collective: gives the same results, but the run can go on. All that `finish` prints or records is dropped.
Results preview_results(comm::Transport& transport, const Kernel& kernel, Time now);

/// Collective: merges the results of all ranks. Rank 0 gets them in their saved form.
Bytes gather_results(comm::Transport& transport, const Results& own);

}  // namespace lazywarp::detail
