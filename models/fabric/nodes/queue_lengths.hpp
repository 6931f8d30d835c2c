#pragma once

#include "models/fabric/nodes/egress.hpp"

namespace lazywarp::fabric {

/// For QLEN_MON_FILE: how often each port of a switch had each length, in kilobytes, when looked at every
/// 100 ns. The looks are counted when a length changes, so they are no events.
class QueueLengths {
public:
    QueueLengths() = default;
    QueueLengths(const Network& network, NodeId node)
        : ports_(network.outputs.queue_lengths ? network.topology.links_of(node).size() : 0) {}

    static void start(Context& ctx, const Outputs& outputs) {
        schedule_report(ctx, outputs, outputs.lengths_from);
    }

    /// Before the port's queue changes from this length.
    void note(const Outputs& outputs, PortNumber port, std::uint32_t bytes, Time now) {
        if (!ports_.empty()) count_looks(outputs, port, bytes, now);
    }
    /// On a `QueueReport`.
    void report(Context& ctx, const Outputs& outputs, std::span<const PortState> ports);

    LW_MEMBERS(ports_)

private:
    struct Port {
        std::uint64_t looks = 0;
        std::vector<std::uint64_t> by_length;

        LW_MEMBERS(looks, by_length)
    };

    static void schedule_report(Context& ctx, const Outputs& outputs, Time from);
    void count_looks(const Outputs& outputs, PortNumber port, std::uint32_t bytes, Time now);

    std::vector<Port> ports_;
};

}  // namespace lazywarp::fabric
