// The path between two hosts, and what holds for all pairs of hosts, without a walk for each pair.

#include <cmath>
#include <limits>
#include <map>

#include "models/fabric/network/routes.hpp"

namespace lazywarp::fabric {
namespace {

using Hosts = std::vector<NodeId>;

constexpr IdlePath path_of_no_links{.rate = std::numeric_limits<double>::infinity()};

IdlePath with_link(IdlePath path, const Link& link, std::uint32_t payload) {
    ++path.links;
    path.rtt += 2 * link.delay + std::floor(8.0 * payload / link.rate);
    path.rate = std::min(path.rate, link.rate);
    return path;
}

IdlePath with_window(IdlePath path) {
    path.rtt = std::max(path.rtt, 1.0);
    path.window = std::max(std::floor(path.rtt * path.rate / 8), 1.0);
    return path;
}

/// The idle paths to one host. It keeps the rest of the way from each switch, so that none is walked twice.
class PathsToHost {
public:
    PathsToHost(const Topology& topology, const Routes& routes, std::uint32_t payload)
        : topology_(topology), routes_(routes), payload_(payload), rests_(topology.nodes()) {}

    /// The path that starts with this link, whose far end must reach the destination. It is quick while the
    /// destination stays the same.
    IdlePath starting_with(const Link& first, NodeId destination) {
        rests_[destination] = {destination, path_of_no_links};
        steps_.assign(1, &first);
        while (rests_[steps_.back()->peer].destination != destination) {
            const NodeId node = steps_.back()->peer;
            steps_.push_back(
                &topology_.links_of(node)[routes_.port_at_switch(topology_, node, destination, 0)]);
        }
        IdlePath path = rests_[steps_.back()->peer].path;
        while (!steps_.empty()) {
            const Link& step = *steps_.back();
            rests_[step.peer] = {destination, path};
            path = with_link(path, step, payload_);
            steps_.pop_back();
        }
        return with_window(path);
    }

private:
    struct Rest {
        NodeId destination = most_nodes;
        IdlePath path;
    };

    const Topology& topology_;
    const Routes& routes_;
    std::uint32_t payload_;
    /// By node.
    std::vector<Rest> rests_;
    std::vector<const Link*> steps_;
};

/// Two hosts are near if a link or a local switch joins them. All other pairs are far, and the path of a far
/// pair depends only on the hosts' links to switches of the table.
class HostPairs {
public:
    HostPairs(const Topology& topology, const Routes& routes) : topology_(topology), routes_(routes) {}

    /// Calls `visit(source, destination)` for each near pair.
    template <class Visitor>
    void for_each_near(Visitor visit) const {
        for (const NodeId destination : topology_.hosts()) {
            for (const NodeId source : hosts_near(destination)) {
                if (source != destination) visit(source, destination);
            }
        }
    }

    /// Calls it for a few far pairs from each two kinds of host, among them the pair with the longest delays.
    /// Calls in a row mostly have the same destination. There may be as many kinds as hosts, so a kind of
    /// destination is passed over unless `matters(destination)` holds for its first host.
    template <class Test, class Visitor>
    void for_each_kind_of_far(Test matters, Visitor visit) const {
        const std::set<Hosts> kinds = kinds_of_host();
        for (const Hosts& destinations : kinds) {
            if (!matters(destinations.front())) continue;
            // The kinds for which a later destination may still make a longer pair.
            std::vector<const Hosts*> open;
            open.reserve(kinds.size());
            for (const Hosts& sources : kinds) open.push_back(&sources);
            for (const NodeId destination : destinations) {
                if (open.empty()) break;
                open = visit_first_far(open, destination, visit);
            }
        }
    }

    /// For each switch of the table and each rate, the longest link by which a host enters there.
    std::vector<Link> longest_entrances() const {
        std::map<std::pair<NodeId, double>, Link> longest;
        for (const NodeId host : topology_.hosts()) {
            for (const Link& link : links_to_table(host)) {
                Link& known = longest.try_emplace({link.peer, link.rate}, link).first->second;
                known.delay = std::max(known.delay, link.delay);
            }
        }
        std::vector<Link> links;
        links.reserve(longest.size());
        for (const auto& entry : longest) links.push_back(entry.second);
        return links;
    }

private:
    /// Visits the first far source of each kind. Returns the kinds in which that was not the first host.
    template <class Visitor>
    std::vector<const Hosts*> visit_first_far(const std::vector<const Hosts*>& kinds, NodeId destination,
                                              Visitor& visit) const {
        const Hosts near = hosts_near(destination);
        const auto is_far = [&](NodeId host) { return !std::ranges::binary_search(near, host); };
        std::vector<const Hosts*> open;
        for (const Hosts* sources : kinds) {
            const auto source = std::ranges::find_if(*sources, is_far);
            if (source != sources->end()) visit(*source, destination);
            if (source != sources->begin()) open.push_back(sources);
        }
        return open;
    }

    /// In rising order, with the host itself.
    Hosts hosts_near(NodeId host) const {
        Hosts near{host};
        for (const Link& link : topology_.links_of(host)) {
            if (!routes_.works(host, link)) continue;
            if (topology_.is_host(link.peer)) {
                near.push_back(link.peer);
            } else if (!routes_.is_in_table(link.peer)) {
                for (const Link& onward : topology_.links_of(link.peer)) {
                    if (routes_.works(link.peer, onward)) near.push_back(onward.peer);
                }
            }
        }
        std::ranges::sort(near);
        near.erase(std::unique(near.begin(), near.end()), near.end());
        return near;
    }

    std::vector<Link> links_to_table(NodeId host) const {
        std::vector<Link> links;
        for (const Link& link : topology_.links_of(host)) {
            if (topology_.is_host(link.peer) || !routes_.is_in_table(link.peer)) continue;
            if (routes_.works(host, link)) links.push_back(link);
        }
        return links;
    }

    /// Hosts of a kind have links of the same rates to the same switches of the table. A kind is listed in
    /// the order of each of those links' delays, with the longest first, as a path may take any of them.
    std::set<Hosts> kinds_of_host() const {
        std::map<std::vector<std::pair<NodeId, double>>, Hosts> by_attachment;
        std::vector<std::vector<Time>> delays(topology_.nodes());
        for (const NodeId host : topology_.hosts()) {
            std::vector<std::pair<NodeId, double>> attachment;
            for (const Link& link : links_to_table(host)) {
                attachment.emplace_back(link.peer, link.rate);
                delays[host].push_back(link.delay);
            }
            by_attachment[attachment].push_back(host);
        }
        std::set<Hosts> kinds;
        for (const auto& [attachment, hosts] : by_attachment) {
            if (attachment.empty()) kinds.insert(hosts);
            for (std::size_t link = 0; link < attachment.size(); ++link) {
                Hosts sorted = hosts;
                std::ranges::stable_sort(sorted, std::greater(),
                                         [&](NodeId host) { return delays[host][link]; });
                kinds.insert(std::move(sorted));
            }
        }
        return kinds;
    }

    const Topology& topology_;
    const Routes& routes_;
};

}  // namespace

std::optional<IdlePath> Routes::idle_path(const Topology& topology, NodeId source, NodeId destination,
                                          std::uint32_t payload) const {
    PortNumber port = port_at_host(topology, source, destination, 0);
    if (port == no_port) return std::nullopt;
    IdlePath path = path_of_no_links;
    for (NodeId node = source; node != destination;) {
        const Link& link = topology.links_of(node)[port];
        path = with_link(path, link, payload);
        node = link.peer;
        if (node != destination) port = port_at_switch(topology, node, destination, 0);
    }
    return with_window(path);
}

IdlePath Routes::extremes(const Topology& topology, std::uint32_t payload) const {
    const HostPairs pairs(topology, *this);
    const std::vector<Link> entrances = pairs.longest_entrances();
    PathsToHost paths(topology, *this, payload);
    IdlePath most;
    const auto sets_record = [&](const Link& first, NodeId destination) {
        const IdlePath path = paths.starting_with(first, destination);
        return path.links > most.links || path.rtt > most.rtt || path.window > most.window;
    };
    const auto may_set_record = [&](NodeId destination) {
        return std::ranges::any_of(entrances, [&](const Link& link) {
            return distance(link.peer, destination) != unreachable && sets_record(link, destination);
        });
    };
    const auto consider = [&](NodeId source, NodeId destination) {
        const PortNumber port = port_at_host(topology, source, destination, 0);
        if (port == no_port || !sets_record(topology.links_of(source)[port], destination)) return;
        // `paths` sums from the far end, so it may round otherwise than a flow does for its own path.
        const IdlePath path = idle_path(topology, source, destination, payload).value_or(IdlePath{});
        most.links = std::max(most.links, path.links);
        most.rtt = std::max(most.rtt, path.rtt);
        most.window = std::max(most.window, path.window);
    };
    pairs.for_each_near(consider);
    pairs.for_each_kind_of_far(may_set_record, consider);
    return most;
}

std::optional<std::pair<NodeId, NodeId>> Routes::unconnected_pair(const Topology& topology) const {
    const HostPairs pairs(topology, *this);
    const std::vector<Link> entrances = pairs.longest_entrances();
    std::optional<std::pair<NodeId, NodeId>> found;
    // A path serves both ways, so it is enough that this holds for one host of each unconnected pair.
    const auto may_be_cut_off = [&](NodeId host) {
        if (found) return false;
        const auto misses_it = [&](const Link& link) { return distance(link.peer, host) == unreachable; };
        return entrances.empty() || std::ranges::any_of(entrances, misses_it);
    };
    pairs.for_each_kind_of_far(may_be_cut_off, [&](NodeId other, NodeId host) {
        if (!found && port_at_host(topology, host, other, 0) == no_port) found.emplace(host, other);
    });
    return found;
}

}  // namespace lazywarp::fabric
