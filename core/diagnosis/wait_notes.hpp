#pragma once

#include "core/engine/engine.hpp"
#include "core/results/notes.hpp"

namespace lazywarp::detail {

/// Collective, after the run: notes on servers that will never be released, processes that will wait for
/// ever, and lines that grow without bound. `has_events` if any rank has some left.
Notes wait_notes(comm::Transport& transport, const ObjectStore& objects, const ObjectNames& names,
                 Engine& engine, bool has_events, Time now);

/// Names the longest line of this rank's objects, for when lines have filled the memory.
std::string describe_longest_line(const ObjectStore& objects, const ObjectNames& names);

}  // namespace lazywarp::detail
