#pragma once

#include "models/fabric/network/network.hpp"

namespace lazywarp::fabric {

/// What a node reports of the work that it has left undone.
struct Trouble {
    enum class Kind : std::uint32_t {
        // Each of these has a `count` of flows.
        not_started,
        under_way,
        timed_out,
        unreachable,
        /// At one `priority`, `link` is paused because of packets that wait for `next_link`, which is paused
        /// too.
        waiting_link
    };

    Kind kind;
    std::uint32_t link = 0;
    std::uint32_t next_link = 0;
    std::uint32_t priority = 0;
    std::uint64_t count = 0;
};

/// Says how many flows are unfinished and why, and names a cycle of pauses.
std::vector<std::string> diagnose(const Network& network, const std::vector<Trouble>& troubles,
                                  const std::map<std::string, double>& results);

}  // namespace lazywarp::fabric
