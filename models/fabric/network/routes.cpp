#include "models/fabric/network/routes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <lazywarp/error.hpp>
#include <limits>

namespace lazywarp::fabric {
namespace {

/// The port that `hash` chooses among those whose links pass the test.
template <class Test>
PortNumber choose_port(std::span<const Link> links, std::uint32_t hash, Test passes) {
    const auto count = static_cast<std::uint32_t>(std::ranges::count_if(links, passes));
    if (count == 0) return Routes::no_port;
    std::uint32_t to_skip = hash % count;
    for (PortNumber port = 0;; ++port) {
        if (!passes(links[port])) continue;
        if (to_skip == 0) return port;
        --to_skip;
    }
}

}  // namespace

Routes::Routes(const Topology& topology, Cuts cuts) : cuts_(std::move(cuts)), indices_(topology.nodes()) {
    constexpr std::size_t most_entries = std::size_t{1} << 28;
    form_groups(topology);
    std::uint32_t switches = 0;
    for (NodeId node = 0; node < topology.nodes(); ++node) {
        if (!topology.is_host(node)) indices_[node] = switches++;
        const std::span<const Link> links = topology.links_of(node);
        ports_.push_back(links.size() == 1 ? links[0].peer_port : one_of_several);
    }
    // The table starts with the first of these everywhere.
    sets_ = {{unreachable, topology.nodes(), 1}, {1, 0, 1}};
    ports_.push_back(no_port);
    if (switches * groups_.size() > most_entries) {
        throw UsageError(
            fmt::format("routes from {} switches to {} groups of hosts are more than the limit of {}",
                        switches, groups_.size(), most_entries));
    }
    table_.resize(switches * groups_.size());
    KnownSets known{{{1}, 1}};
    for (std::size_t group = 0; group < groups_.size(); ++group) add_routes_to(topology, group, known);
}

void Routes::form_groups(const Topology& topology) {
    using Attachment = std::vector<std::tuple<NodeId, double, Time>>;
    std::map<Attachment, std::uint32_t> numbers;
    for (const NodeId host : topology.hosts()) {
        Attachment attachment;
        for (const Link& link : topology.links_of(host)) {
            if (!works(host, link)) continue;
            attachment.emplace_back(link.peer, link.rate, link.delay);
            // A link between two hosts serves no other, so each of them is a group of its own.
            if (topology.is_host(link.peer)) attachment.emplace_back(host, 0, 0);
        }
        const auto [entry, is_new] = numbers.try_emplace(attachment, groups_.size());
        if (is_new) groups_.emplace_back();
        groups_[entry->second].push_back(host);
        indices_[host] = entry->second;
    }
}

// A breadth-first search from one host of the group.
void Routes::add_routes_to(const Topology& topology, std::size_t group, KnownSets& known) {
    const NodeId host = groups_[group].front();
    std::vector<std::uint32_t> distances(topology.nodes(), unreachable);
    distances[host] = 0;
    std::vector<NodeId> reached{host};
    std::vector<std::uint32_t> set;
    for (std::size_t index = 0; index < reached.size(); ++index) {
        const NodeId node = reached[index];
        const std::uint32_t distance = distances[node];
        const std::span<const Link> links = topology.links_of(node);
        set.clear();
        for (PortNumber port = 0; port < links.size(); ++port) {
            const NodeId peer = links[port].peer;
            if (topology.is_host(peer) || !works(node, links[port])) continue;
            if (distances[peer] == unreachable) {
                distances[peer] = distance + 1;
                reached.push_back(peer);
            }
            if (distances[peer] < distance) set.push_back(port);
        }
        if (node == host) continue;

        const auto count = static_cast<std::uint32_t>(set.size());
        set.push_back(distance);
        const auto [entry, is_new] = known.try_emplace(set, sets_.size());
        if (is_new) {
            sets_.push_back({distance, static_cast<std::uint32_t>(ports_.size()), count});
            ports_.insert(ports_.end(), set.begin(), set.end() - 1);
        }
        table_[indices_[node] * groups_.size() + group] = entry->second;
    }
}

PortNumber Routes::last_port(const Topology& topology, NodeId node, NodeId destination,
                             std::uint32_t hash) const {
    const std::span<const Link> links = topology.links_of(destination);
    return links[choose_port(links, hash, [&](const Link& link) { return link.peer == node; })].peer_port;
}

PortNumber Routes::port_at_host(const Topology& topology, NodeId host, NodeId destination,
                                std::uint32_t hash) const {
    const auto distance_by = [&](const Link& link) {
        if (!works(host, link)) return unreachable;
        if (topology.is_host(link.peer)) return link.peer == destination ? 0 : unreachable;
        return next_hops(link.peer, destination).distance;
    };
    std::uint32_t least = unreachable;
    for (const Link& link : topology.links_of(host)) least = std::min(least, distance_by(link));
    if (least == unreachable) return no_port;
    return choose_port(topology.links_of(host), hash,
                       [&](const Link& link) { return distance_by(link) == least; });
}

std::optional<IdlePath> Routes::idle_path(const Topology& topology, NodeId source, NodeId destination,
                                          std::uint32_t payload) const {
    PortNumber port = port_at_host(topology, source, destination, 0);
    if (port == no_port) return std::nullopt;
    IdlePath path{.rate = std::numeric_limits<double>::infinity()};
    for (NodeId node = source; node != destination;) {
        const Link& link = topology.links_of(node)[port];
        ++path.links;
        path.rtt += 2 * link.delay + std::floor(8.0 * payload / link.rate);
        path.rate = std::min(path.rate, link.rate);
        node = link.peer;
        if (node != destination) port = port_at_switch(topology, node, destination, 0);
    }
    path.rtt = std::max(path.rtt, 1.0);
    path.window = std::max(std::floor(path.rtt * path.rate / 8), 1.0);
    return path;
}

/// Calls `visit(source, destination)` for one pair of different hosts from each pair of groups.
template <class Visitor>
void Routes::for_each_kind_of_pair(Visitor visit) const {
    for (const std::vector<NodeId>& sources : groups_) {
        for (const std::vector<NodeId>& destinations : groups_) {
            if (sources.front() != destinations.back()) visit(sources.front(), destinations.back());
        }
    }
}

IdlePath Routes::extremes(const Topology& topology, std::uint32_t payload) const {
    IdlePath most;
    for_each_kind_of_pair([&](NodeId source, NodeId destination) {
        const IdlePath path = idle_path(topology, source, destination, payload).value_or(IdlePath{});
        most.links = std::max(most.links, path.links);
        most.rtt = std::max(most.rtt, path.rtt);
        most.window = std::max(most.window, path.window);
    });
    return most;
}

std::optional<std::pair<NodeId, NodeId>> Routes::unconnected_pair(const Topology& topology) const {
    std::optional<std::pair<NodeId, NodeId>> found;
    for_each_kind_of_pair([&](NodeId source, NodeId destination) {
        if (!found && port_at_host(topology, source, destination, 0) == no_port)
            found.emplace(source, destination);
    });
    return found;
}

}  // namespace lazywarp::fabric
