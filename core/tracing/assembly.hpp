#pragma once

#include <optional>

#include "comm/transport.hpp"
#include "core/format/trace_file.hpp"
#include "core/format/trace_parts.hpp"
#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

/// Collective: creates the draft of a trace, as `file` on rank 0, and copies the rows of all ranks' journals
/// into it. Returns this rank's fault, which the caller must share with the others.
///
/// Where all ranks see the draft, each writes its own rows of the large tables. All else is streamed to rank
/// 0, so the ranks need no common file system.
std::optional<Fault> assemble_trace(comm::Transport& transport, const TraceParts& parts, bool compresses,
                                    std::optional<TraceFile>& file);

}  // namespace lazywarp::detail
