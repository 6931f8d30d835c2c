#pragma once

#include <string>

#include "comm/transport.hpp"
#include "core/engine/engine.hpp"
#include "core/results/notes.hpp"
#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// Collective, after the run: notes on servers that will never be released, processes that will wait for
/// ever, and queues that grow without bound. `has_events` says whether any rank has events left.
Notes wait_notes(comm::Transport& transport, const ObjectStore& objects, const ObjectNames& names,
                 Engine& engine, bool has_events, Time now);

/// Names the longest queues of this rank's objects, for the error when queues have filled the memory.
std::string describe_longest_queues(const ObjectStore& objects, const ObjectNames& names);

}  // namespace lazywarp::detail
