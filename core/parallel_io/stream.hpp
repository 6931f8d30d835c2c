#pragma once

#include <functional>
#include <optional>

#include "comm/transport.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

/// Takes one block of bytes, which is valid only during the call.
using BlockSink = std::function<void(ByteView block)>;

/// Collective: brings blocks from all ranks to rank 0, for a file that only rank 0 can write.
///
/// On each rank, `produce` passes its blocks to the sink that it is given. Rank 0 calls `consume` for all of
/// them, rank by rank. A sender waits for each block to be taken, so they do not pile up. No block may be
/// empty, as an empty one ends a rank's stream.
///
/// It returns this rank's first exception as a fault. The streams are read to their ends all the same, so
/// that no rank waits for ever.
std::optional<Fault> stream_to_root(comm::Transport& transport,
                                    const std::function<void(const BlockSink&)>& produce,
                                    const BlockSink& consume);

}  // namespace lazywarp::detail
