#pragma once

#include "core/engine/engine.hpp"

// What objects do before and after a run. Both are collective.
namespace lazywarp::detail {

/// Runs each object's `start`, and gives the engine what they send.
void start_objects(comm::Transport& transport, const Kernel& kernel, Engine& engine);

/// Runs the `finish` of each object and shared object at time `now`, and returns the results of all ranks.
std::map<std::string, double> finish_objects(comm::Transport& transport, const Kernel& kernel, Time now);

}  // namespace lazywarp::detail
