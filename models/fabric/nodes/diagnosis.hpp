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
std::vector<Note> diagnose(const Network& network, const std::vector<Trouble>& troubles,
                           const std::map<std::string, double>& results);

/// What a rank of a schedule reports of the place where it has stopped.
struct RankAtEnd {
    std::uint32_t rank = 0;
    std::uint32_t waiting_receives = 0;
    std::uint32_t unreceived_messages = 0;
    /// One of the waiting receives, as an index among the rank's operations.
    std::uint32_t receive = ~std::uint32_t{0};
    /// Whether the schedule has no send left for that receive. If so, it is a cause, and not just an effect.
    bool has_no_send = false;
    /// Whether it has a calculation or a flow under way.
    bool is_busy = false;
};

/// Says how many jobs are unfinished, and names a receive that was never matched.
std::vector<Note> diagnose_jobs(const Workload& workload, const std::vector<RankAtEnd>& ranks,
                                const std::map<std::string, double>& results);

}  // namespace lazywarp::fabric
