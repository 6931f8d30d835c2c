#pragma once

#include <cstdint>
#include <limits>
#include <set>
#include <vector>

#include "comm/transport.hpp"
#include "core/engine/engine.hpp"
#include "core/process/directory.hpp"
#include "core/state/object_store.hpp"

// Finds, after a run, the servers of facilities that will never be released.
namespace lazywarp::detail {

/// A process that holds a server of a facility. It is sent between ranks as plain bytes.
struct ServerHolder {
    // Two values of `state`. Any other is the id of a facility at which the process waits without a timeout.
    // A rank that does not find the process takes it to have ended, so of the ranks' answers the largest
    // counts.
    static constexpr std::int64_t has_ended = -1;
    static constexpr std::int64_t may_go_on = std::numeric_limits<std::int64_t>::max();

    ProcessId process;
    ObjectId facility;
    /// How many servers that facility has.
    std::uint32_t servers;
    std::int64_t state = has_ended;

    friend bool operator<(const ServerHolder& a, const ServerHolder& b) { return a.process < b.process; }
};

/// Collective: the holders on all ranks that have ended, or that wait at a facility without a timeout.
std::vector<ServerHolder> find_idle_holders(comm::Transport& transport, const ObjectStore& objects,
                                            Engine& engine);

/// The ids of the facilities that will never have a free server. All of their servers are held by processes
/// that have ended, or that wait at such a facility.
std::set<std::int64_t> find_blocked_facilities(const std::vector<ServerHolder>& idle_holders);

}  // namespace lazywarp::detail
