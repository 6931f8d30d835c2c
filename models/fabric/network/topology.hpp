#pragma once

#include <functional>
#include <lazywarp/input_file.hpp>
#include <lazywarp/types.hpp>
#include <optional>
#include <span>
#include <vector>

namespace lazywarp::fabric {

/// A host or a switch. It is also the id of its object.
using NodeId = std::uint32_t;
/// Among the ports of one node, from 0, in the order of its links.
using PortNumber = std::uint32_t;

/// The files of the ns-3 RDMA simulator count ports from 1, and so does the trace.
inline PortNumber public_number(PortNumber port) { return port + 1; }

// What a packet has room for.
inline constexpr int node_bits = 18;
inline constexpr int port_bits = 14;
inline constexpr int link_bits = 24;
inline constexpr std::size_t most_nodes = std::size_t{1} << node_bits;
inline constexpr std::size_t most_ports = std::size_t{1} << port_bits;
inline constexpr std::size_t most_cables = (std::size_t{1} << link_bits) / 2 - 1;

enum class NodeKind : std::uint8_t {
    host,
    network_switch,
    /// It joins the GPUs of one server, and marks no packets.
    server_switch
};

/// A link, as a file lists it.
struct Cable {
    NodeId a;
    NodeId b;
    /// In Gb/s.
    double rate;
    Time delay;
    /// The chance that it loses a packet.
    double loss = 0;
};

inline Time time_for_a_byte_at(double rate) { return 8 / rate; }

/// One direction of a cable, as the port that sends on it sees it.
struct Link {
    NodeId peer;
    PortNumber peer_port;
    double rate;
    Time time_for_a_byte;
    Time delay;
    double loss;
};

class Topology {
public:
    /// Throws a `UsageError` if it has no hosts with links, or a node with too many.
    Topology(std::vector<NodeKind> kinds, const std::vector<Cable>& cables);

    NodeId nodes() const { return static_cast<NodeId>(kinds_.size()); }
    NodeKind kind(NodeId node) const { return kinds_[node]; }
    bool is_host(NodeId node) const { return kinds_[node] == NodeKind::host; }
    /// Whether any of its neighbours is a host.
    bool has_hosts(NodeId node) const { return has_hosts_[node]; }
    const std::vector<NodeId>& hosts() const { return hosts_; }
    std::size_t cables() const { return links_.size() / 2; }
    /// In the order in which they were given, which decides the numbers of the ports.
    Cable cable(std::size_t index) const;

    /// Those of all nodes, one node after the other.
    const std::vector<Link>& links() const { return links_; }
    /// Where a node's links begin among those.
    std::uint32_t first_link(NodeId node) const { return first_links_[node]; }
    /// By port.
    std::span<const Link> links_of(NodeId node) const {
        return {links_.data() + first_links_[node], links_.data() + first_links_[node + 1]};
    }

    double slowest_host_rate() const;
    /// Gives this loss to each link that has none of its own.
    void set_usual_loss(double loss);

private:
    std::vector<NodeKind> kinds_;
    std::vector<bool> has_hosts_;
    std::vector<NodeId> hosts_;
    std::vector<std::uint32_t> first_links_;
    std::vector<Link> links_;
    /// By cable, its link from `a` to `b`.
    std::vector<std::uint32_t> cable_starts_;
};

Topology read_topology(const InputFile& file);
/// What `read_topology` reads as the same topology. It has SimAI's form if there are server switches.
std::string text_of(const Topology& topology);
/// The value, if any, that is to replace a family's argument of this name.
using ArgumentSource = std::function<std::optional<std::string>(const std::string& name)>;
/// From such as `fat-tree:k=4`. Empty if the word does not start with the name of a family.
std::optional<Topology> generate_topology(const std::string& word, const ArgumentSource& elsewhere = {});

/// In Gb/s: the most that the first half of the hosts, by their ids, can send to the second half at once.
double bisection_of(const Topology& topology);

/// For each node, a number from 0 up to 1. A server or a rack has one, and those of a pod or of a
/// dragonfly's group are consecutive.
std::vector<double> positions_of(const Topology& topology);

}  // namespace lazywarp::fabric
