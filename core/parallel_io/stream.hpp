#pragma once

#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

using BlockSink = std::function<void(ByteView block)>;

/// Collective: each rank's `produce` passes blocks, none empty, to the sink that it is given, and rank 0
/// consumes them, rank by rank. A sender waits for each block to be taken. Returns this rank's first
/// exception as a fault; the streams are read to their ends all the same, so that no rank waits for ever.
std::optional<Fault> stream_to_root(comm::Transport& transport,
                                    const std::function<void(const BlockSink&)>& produce,
                                    const BlockSink& consume);

}  // namespace lazywarp::detail
