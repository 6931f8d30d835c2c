#include "models/fabric/network/traffic.hpp"

#include <algorithm>
#include <cmath>

namespace lazywarp::fabric {
namespace {

/// Objects have the streams below this one.
constexpr std::uint64_t first_free_stream = std::uint64_t{1} << 32;
constexpr std::uint64_t permutation_stream = first_free_stream + most_nodes;

}  // namespace

double SizeDistribution::mean() const {
    double mean = points_.front().bytes * points_.front().share;
    for (std::size_t index = 1; index < points_.size(); ++index) {
        const Point& low = points_[index - 1];
        const Point& high = points_[index];
        mean += (low.bytes + high.bytes) / 2 * (high.share - low.share);
    }
    return std::max(mean, 1.0);
}

std::uint64_t SizeDistribution::draw(Random& random) const {
    const double share = random.uniform();
    const auto high = std::ranges::upper_bound(points_, share, {}, &Point::share);
    double bytes = high->bytes;
    if (high != points_.begin()) {
        const Point& low = *(high - 1);
        bytes = low.bytes + (high->bytes - low.bytes) * (share - low.share) / (high->share - low.share);
    }
    return static_cast<std::uint64_t>(std::max(std::round(bytes), 1.0));
}

Traffic::Traffic(std::vector<FlowOrder> flows, Time epoch) : flows_(std::move(flows)), epoch_(epoch) {
    std::ranges::stable_sort(flows_, {},
                             [](const FlowOrder& flow) { return std::pair(flow.source, flow.start); });
}

Traffic::Traffic(SizeDistribution sizes, double load, Time duration)
    : sizes_(std::move(sizes)), mean_bytes_(sizes_->mean()), load_(load), duration_(duration) {}

Traffic Traffic::incast(const Topology& topology, std::uint64_t bytes) {
    const NodeId receiver = topology.hosts().front();
    std::vector<FlowOrder> flows;
    for (const NodeId host : topology.hosts()) {
        if (host != receiver) flows.push_back({host, receiver, bytes});
    }
    return {std::move(flows), 0};
}

// Sattolo's shuffle, which makes one cycle through all hosts.
Traffic Traffic::permutation(const Topology& topology, std::uint64_t bytes, std::uint64_t seed) {
    Random random(seed, permutation_stream);
    std::vector<NodeId> destinations = topology.hosts();
    for (std::size_t last = destinations.size() - 1; last > 0; --last)
        std::swap(destinations[last], destinations[random.below(last)]);
    std::vector<FlowOrder> flows;
    for (std::size_t index = 0; index < destinations.size(); ++index)
        flows.push_back({topology.hosts()[index], destinations[index], bytes});
    return {std::move(flows), 0};
}

Traffic::Cursor Traffic::cursor_for(NodeId host, std::uint64_t seed) {
    return {.random = Random(seed, first_free_stream + host)};
}

std::span<const FlowOrder> Traffic::listed_for(NodeId host) const {
    const auto first = std::ranges::lower_bound(flows_, host, {}, &FlowOrder::source);
    return {first, std::ranges::upper_bound(flows_, host, {}, &FlowOrder::source)};
}

double Traffic::offered_rate(const Topology& topology, NodeId host) const {
    return load_ * std::ranges::min(topology.links_of(host), {}, &Link::rate).rate;
}

std::optional<FlowOrder> Traffic::next(const Topology& topology, NodeId host, Cursor& cursor) const {
    if (!sizes_) {
        const std::span<const FlowOrder> listed = listed_for(host);
        if (cursor.taken == listed.size()) return std::nullopt;
        return listed[cursor.taken++];
    }
    cursor.last_start += cursor.random.exponential(8 * mean_bytes_ / offered_rate(topology, host));
    if (cursor.last_start >= duration_) return std::nullopt;
    const std::vector<NodeId>& hosts = topology.hosts();
    const NodeId drawn = hosts[cursor.random.below(hosts.size() - 1)];
    const NodeId destination = drawn == host ? hosts.back() : drawn;
    return FlowOrder{host, destination, sizes_->draw(cursor.random), cursor.last_start};
}

double Traffic::total_bytes(const Topology& topology) const {
    if (workload_) return workload_->total_bytes();
    double bytes = 0;
    for (const FlowOrder& flow : flows_) bytes += static_cast<double>(flow.bytes);
    if (!sizes_) return bytes;
    for (const NodeId host : topology.hosts()) bytes += offered_rate(topology, host) * duration_ / 8;
    return bytes;
}

}  // namespace lazywarp::fabric
