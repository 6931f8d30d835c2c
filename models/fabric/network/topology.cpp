#include "models/fabric/network/topology.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <limits>
#include <numeric>

namespace lazywarp::fabric {

Topology::Topology(std::vector<NodeKind> kinds, const std::vector<Cable>& cables)
    : kinds_(std::move(kinds)), first_links_(kinds_.size() + 1), links_(2 * cables.size()) {
    for (const Cable& cable : cables) {
        ++first_links_[cable.a + 1];
        ++first_links_[cable.b + 1];
    }
    for (NodeId node = 0; node < nodes(); ++node) {
        if (is_host(node)) hosts_.push_back(node);
        if (first_links_[node + 1] > most_ports)
            throw UsageError(fmt::format("node {} has more links than the limit of {}", node, most_ports));
    }
    std::partial_sum(first_links_.begin(), first_links_.end(), first_links_.begin());

    std::vector<PortNumber> ports_taken(nodes());
    for (const auto& [a, b, rate, delay, loss] : cables) {
        const PortNumber port_of_a = ports_taken[a]++;
        const PortNumber port_of_b = ports_taken[b]++;
        links_[first_links_[a] + port_of_a] = {b, port_of_b, rate, 8 / rate, delay, loss};
        links_[first_links_[b] + port_of_b] = {a, port_of_a, rate, 8 / rate, delay, loss};
    }
    if (std::ranges::all_of(hosts_, [&](NodeId host) { return links_of(host).empty(); }))
        throw UsageError("the topology has no host with a link");
}

double Topology::slowest_host_rate() const {
    double slowest = std::numeric_limits<double>::infinity();
    for (const NodeId host : hosts_) {
        for (const Link& link : links_of(host)) slowest = std::min(slowest, link.rate);
    }
    return slowest;
}

void Topology::set_usual_loss(double loss) {
    for (Link& link : links_) {
        if (link.loss == 0) link.loss = loss;
    }
}

// Level by level from the hosts, each switch takes the position of a node below it. Switches above the same
// nodes take turns among those, so the top level is spread over all.
std::vector<double> positions_of(const Topology& topology) {
    constexpr double unplaced = -1;
    std::vector<double> positions(topology.nodes(), unplaced);
    std::vector<NodeId> level = topology.hosts();
    for (std::size_t index = 0; index < level.size(); ++index)
        positions[level[index]] = static_cast<double>(index) / static_cast<double>(level.size());

    while (!level.empty()) {
        std::vector<NodeId> above;
        for (const NodeId node : level) {
            for (const Link& link : topology.links_of(node)) {
                if (positions[link.peer] == unplaced) above.push_back(link.peer);
            }
        }
        std::ranges::sort(above);
        above.erase(std::unique(above.begin(), above.end()), above.end());
        std::vector<double> chosen;
        for (const NodeId node : above) {
            std::vector<double> below;
            for (const Link& link : topology.links_of(node)) {
                if (positions[link.peer] != unplaced) below.push_back(positions[link.peer]);
            }
            chosen.push_back(below[chosen.size() % below.size()]);
        }
        for (std::size_t index = 0; index < above.size(); ++index) positions[above[index]] = chosen[index];
        level = std::move(above);
    }
    std::ranges::replace(positions, unplaced, 0.0);
    for (const NodeId host : topology.hosts()) {
        if (!topology.links_of(host).empty()) positions[host] = positions[topology.links_of(host)[0].peer];
    }
    return positions;
}

}  // namespace lazywarp::fabric
