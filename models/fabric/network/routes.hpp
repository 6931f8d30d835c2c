#pragma once

#include <algorithm>
#include <set>

#include "models/fabric/network/topology.hpp"

namespace lazywarp::fabric {

/// Pairs of nodes between which all links have failed, each with the lower id first.
using Cuts = std::set<std::pair<NodeId, NodeId>>;

/// A path between two hosts, when nothing else is on it.
struct IdlePath {
    std::size_t links = 0;
    /// The delays both ways, and the time to send one payload on each link, in whole nanoseconds.
    Time rtt = 0;
    /// Of its slowest link.
    double rate = 0;
    /// The bytes that fill it.
    double window = 0;
};

/// The shortest paths to every host. None leads through a host.
///
/// The table has a row for each switch, and a column for each switch with hosts. A switch has few different
/// sets of next hops, so an entry is only the number of one. A host that hangs on one switch of the table is
/// looked up in that switch's column. For a host on several, their columns are merged at each look-up.
///
/// A local switch, such as that of a server, joins a few hosts that all have other links too, and no other
/// switch. It can only hand a packet to one of those hosts, so it is not in the table.
class Routes {
public:
    static constexpr PortNumber no_port = ~PortNumber{0};
    static constexpr std::uint32_t unreachable = ~std::uint32_t{0};

    /// What decides the memory and the time that routes take. Local switches do not count.
    struct Size {
        std::uint64_t switches = 0;
        std::uint64_t switches_with_hosts = 0;
        std::uint64_t cables_between_switches = 0;
    };
    /// `extremes` looks at each pair of hosts on a local switch, so a larger switch is put in the table.
    static constexpr std::size_t most_ports_of_local_switch = 256;
    /// Throws a `UsageError` if routes of this size are past the limits.
    static void require_within_limits(const Size& size);

    /// Throws a `UsageError` if the table would be too large.
    Routes(const Topology& topology, Cuts cuts);

    /// The port by which a switch reaches a host, or `no_port`. Among several, `hash` chooses.
    PortNumber port_at_switch(const Topology& /*topology*/, NodeId node, NodeId destination,
                              std::uint32_t hash) const {
        // No processor can predict whether a packet goes up or down, so neither way has a branch of its own.
        const NextHops& next = next_hops(node, destination);
        const std::uint32_t first = next.first + (next.distance == 1 ? destination : 0);
        const PortNumber port = ports_[first + hash % next.count];
        if (port == port_to_merge) [[unlikely]] {
            return merged_port(node, destination, hash);
        }
        return port;
    }
    /// So many consecutive hashes give all of those ports.
    std::uint32_t choices_at_switch(NodeId node, NodeId destination) const {
        const NextHops& next = next_hops(node, destination);
        return next.distance == distance_to_merge ? merged_choices(node, destination) : next.count;
    }
    /// In links, from a switch to a host. It is `unreachable` if there is no path.
    std::uint32_t distance(NodeId node, NodeId destination) const {
        const NextHops& next = next_hops(node, destination);
        return next.distance == distance_to_merge ? merged_distance(node, destination) : next.distance;
    }
    /// The port by which a host reaches another, or `no_port`.
    PortNumber port_at_host(const Topology& topology, NodeId host, NodeId destination,
                            std::uint32_t hash) const;

    /// By each node's first choice. Empty if there is none.
    std::optional<IdlePath> idle_path(const Topology& topology, NodeId source, NodeId destination,
                                      std::uint32_t payload) const;
    /// The most links, the longest round trip and the largest window of any pair of hosts.
    IdlePath extremes(const Topology& topology, std::uint32_t payload) const;
    /// Two hosts without a path between them, if there are any.
    std::optional<std::pair<NodeId, NodeId>> unconnected_pair(const Topology& topology) const;

    bool works(NodeId node, const Link& link) const {
        return cuts_.empty() || !cuts_.contains(std::minmax(node, link.peer));
    }
    /// For a switch: whether it is not a local one.
    bool is_in_table(NodeId node) const { return indices_[node] != index_to_merge; }

private:
    class TableBuilder;

    // The first row stands for all local switches, and the first column for all hosts that do not have
    // exactly one link to a switch of the table. Their entries have a port and a distance that no route has.
    static constexpr std::uint32_t index_to_merge = 0;
    static constexpr PortNumber port_to_merge = no_port - 1;
    static constexpr std::uint32_t distance_to_merge = 0;

    struct NextHops {
        /// In links. At 1, the host is a neighbour, and its id is to be added to `first`.
        std::uint32_t distance;
        std::uint32_t first;
        std::uint32_t count;
    };
    /// A working link from a switch to a host.
    struct LastHop {
        NodeId node;
        PortNumber port;
        /// That of the switch. For a local one it is `index_to_merge`.
        std::uint32_t column;
    };

    const NextHops& entry(NodeId node, std::uint32_t column) const {
        return sets_[table_[std::size_t{indices_[node]} * columns_ + column]];
    }
    const NextHops& next_hops(NodeId node, NodeId destination) const {
        return entry(node, indices_[destination]);
    }
    std::span<const LastHop> last_hops_to(NodeId host) const {
        return {last_hops_.data() + first_last_hops_[host], last_hops_.data() + first_last_hops_[host + 1]};
    }

    std::uint32_t distance_by(NodeId node, const LastHop& last) const;
    template <class Visitor>
    void for_each_merged_port(NodeId node, NodeId destination, Visitor visit) const;
    std::uint32_t merged_distance(NodeId node, NodeId destination) const;
    std::uint32_t merged_choices(NodeId node, NodeId destination) const;
    PortNumber merged_port(NodeId node, NodeId destination, std::uint32_t hash) const;
    const NextHops* only_set(NodeId node, NodeId destination) const;

    Cuts cuts_;
    /// For a host, its column. For a switch, its row.
    std::vector<std::uint32_t> indices_;
    std::size_t columns_ = 0;
    /// By row and then by column, an index into `sets_`.
    std::vector<std::uint32_t> table_;
    std::vector<NextHops> sets_;
    /// First, by node, the port at which a host hangs on the switch of its column. Then those of the sets,
    /// each in rising order.
    std::vector<PortNumber> ports_;
    /// Those of all hosts, each in the order of the host's ports; and by node, where they begin.
    std::vector<LastHop> last_hops_;
    std::vector<std::uint32_t> first_last_hops_;
};

}  // namespace lazywarp::fabric
