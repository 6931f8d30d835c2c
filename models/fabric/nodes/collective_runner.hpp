#pragma once

#include "models/fabric/nodes/flows.hpp"

namespace lazywarp::fabric {

/// Takes one host through the steps of its collectives. It keeps only those under way.
class CollectiveRunner {
public:
    void start(Context& ctx, Flows& flows, const Part& part);
    /// For a message that has been acknowledged.
    static void end_send(Context& ctx, Flows& flows, NodeId receiver, std::uint32_t serial);
    /// Returns the job, if this message has ended the host's part in it. A repeat is ignored.
    std::optional<std::uint32_t> take_message(Context& ctx, Flows& flows, std::uint32_t serial);

    LW_MEMBERS(steps_, early_)

private:
    /// By job, the step whose message the host waits for.
    std::map<std::uint32_t, std::uint32_t> steps_;
    /// The serials of messages that have come before their step.
    std::set<std::uint32_t> early_;
};

}  // namespace lazywarp::fabric
