#include "models/fabric/network/topology.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <limits>
#include <numeric>

namespace lazywarp::fabric {

Topology::Topology(std::vector<NodeKind> kinds, const std::vector<Cable>& cables)
    : kinds_(std::move(kinds)),
      has_hosts_(kinds_.size()),
      first_links_(kinds_.size() + 1),
      links_(2 * cables.size()) {
    for (const Cable& cable : cables) {
        ++first_links_[cable.a + 1];
        ++first_links_[cable.b + 1];
        if (is_host(cable.a)) has_hosts_[cable.b] = true;
        if (is_host(cable.b)) has_hosts_[cable.a] = true;
    }
    for (NodeId node = 0; node < nodes(); ++node) {
        if (is_host(node)) hosts_.push_back(node);
        if (first_links_[node + 1] > most_ports)
            throw UsageError(fmt::format("node {} has more links than the limit of {}", node, most_ports));
    }
    std::partial_sum(first_links_.begin(), first_links_.end(), first_links_.begin());

    std::vector<PortNumber> ports_taken(nodes());
    cable_starts_.reserve(cables.size());
    for (const auto& [a, b, rate, delay, loss] : cables) {
        const PortNumber port_of_a = ports_taken[a]++;
        const PortNumber port_of_b = ports_taken[b]++;
        cable_starts_.push_back(first_links_[a] + port_of_a);
        links_[first_links_[a] + port_of_a] = {b, port_of_b, rate, time_for_a_byte_at(rate), delay, loss};
        links_[first_links_[b] + port_of_b] = {a, port_of_a, rate, time_for_a_byte_at(rate), delay, loss};
    }
    if (std::ranges::all_of(hosts_, [&](NodeId host) { return links_of(host).empty(); }))
        throw UsageError("the topology has no host with a link");
}

Cable Topology::cable(std::size_t index) const {
    const Link& there = links_[cable_starts_[index]];
    const Link& back = links_of(there.peer)[there.peer_port];
    return {back.peer, there.peer, there.rate, there.delay, there.loss};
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

}  // namespace lazywarp::fabric
