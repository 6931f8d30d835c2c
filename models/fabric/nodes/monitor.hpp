#pragma once

#include "models/fabric/nodes/egress.hpp"

namespace lazywarp::fabric {

/// Tells what a node's ports have done: in the pause file, the trace's tables and the results. It has no
/// events of its own, and keeps the same state whether or not there is a trace.
class Monitor {
public:
    Monitor() = default;
    Monitor(const Network& network, NodeId node)
        : next_sample_(network.outputs.sample_interval), totals_(network.topology.links_of(node).size()) {}

    /// The end of the present interval.
    Time next_sample() const { return next_sample_; }
    /// Once the departures up to then have been worked off. Nothing else happens at the node before
    /// `quiet_until`.
    void sample(Context& ctx, const Network& network, std::span<PortState> ports, Time quiet_until);

    /// After the port has obeyed the frame.
    void note_frame(Context& ctx, const Network& network, const Packet& frame, const PortState& port);
    /// For a port that may have been paused, and is not any more.
    void end_pauses(PortNumber port, Time now);

    void finish(Report& report, const Network& network, std::span<const PortState> ports,
                const PacketCounts& counts, std::uint64_t queued_bytes) const;

    LW_MEMBERS(next_sample_, totals_)

private:
    struct PortTotals {
        std::uint64_t sampled_bytes = 0;
        std::uint64_t peak_bytes = 0;
        std::uint64_t pauses = 0;
        /// While any priority is paused.
        Time paused_since = forever;
        Time paused_for = 0;
    };

    void record_sample(Scope& scope, const Network& network, PortNumber port, const PortState& state,
                       Time time) const;

    Time next_sample_ = forever;
    std::vector<PortTotals> totals_;
};

/// The plots of the tables that monitors and hosts write.
void add_plots(Model& model);

}  // namespace lazywarp::fabric
