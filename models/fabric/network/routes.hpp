#pragma once

#include <algorithm>
#include <map>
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
/// Hosts with like links to the same switches form a group, which has one row of the table. A switch has few
/// different sets of next hops, so the table holds only their numbers.
class Routes {
public:
    static constexpr PortNumber no_port = ~PortNumber{0};

    /// Throws a `UsageError` if the table would be too large.
    Routes(const Topology& topology, Cuts cuts);

    /// The port by which a switch reaches a host, or `no_port`. Among several, `hash` chooses.
    PortNumber port_at_switch(const Topology& topology, NodeId node, NodeId destination,
                              std::uint32_t hash) const {
        // No processor can predict whether a packet goes up or down, so neither way has a branch of its own.
        const NextHops& next = next_hops(node, destination);
        const std::uint32_t first = next.first + (next.distance == 1 ? destination : 0);
        const PortNumber port = ports_[first + hash % next.count];
        if (port == one_of_several) [[unlikely]] {
            return last_port(topology, node, destination, hash);
        }
        return port;
    }
    /// So many consecutive hashes give all of those ports.
    std::uint32_t choices_at_switch(NodeId node, NodeId destination) const {
        return next_hops(node, destination).count;
    }
    /// In links, from a switch to a host. It is very large if there is no path.
    std::uint32_t distance(NodeId node, NodeId destination) const {
        return next_hops(node, destination).distance;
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

private:
    static constexpr std::uint32_t unreachable = ~std::uint32_t{0};
    static constexpr PortNumber one_of_several = no_port - 1;

    struct NextHops {
        /// In links. At 1, the host is a neighbour, and its id is to be added to `first`.
        std::uint32_t distance;
        std::uint32_t first;
        std::uint32_t count;
    };
    /// The numbers of the sets so far, by their ports and then their distance.
    using KnownSets = std::map<std::vector<std::uint32_t>, std::uint32_t>;

    const NextHops& next_hops(NodeId node, NodeId destination) const {
        return sets_[table_[std::size_t{indices_[node]} * groups_.size() + indices_[destination]]];
    }
    bool works(NodeId node, const Link& link) const {
        return cuts_.empty() || !cuts_.contains(std::minmax(node, link.peer));
    }
    PortNumber last_port(const Topology& topology, NodeId node, NodeId destination, std::uint32_t hash) const;

    void form_groups(const Topology& topology);
    void add_routes_to(const Topology& topology, std::size_t group, KnownSets& known);
    template <class Visitor>
    void for_each_kind_of_pair(Visitor visit) const;

    Cuts cuts_;
    /// For a host, its group. For a switch, its number among the switches.
    std::vector<std::uint32_t> indices_;
    std::vector<std::vector<NodeId>> groups_;
    /// By switch and then by group, an index into `sets_`.
    std::vector<std::uint32_t> table_;
    std::vector<NextHops> sets_;
    /// First, by node, the port at which a host hangs on its switch, or `one_of_several`. Then those of the
    /// sets.
    std::vector<PortNumber> ports_;
};

}  // namespace lazywarp::fabric
