#include "models/fabric/network/link_changes.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

namespace lazywarp::fabric {

LinkChanges::LinkChanges(const Topology& topology, std::vector<LinkChange> changes) {
    std::ranges::stable_sort(changes, {}, &LinkChange::time);
    for (const LinkChange& change : changes) add(topology, change);
    if (failure_times_.size() > most_failure_times) {
        throw UsageError(fmt::format("links fail at {} different times; the limit is {}",
                                     failure_times_.size(), most_failure_times));
    }
    for (const Time time : failure_times_) {
        Cuts cuts;
        for (const LinkChange& change : changes) {
            if (change.rate == 0 && change.time <= time) cuts.insert(std::minmax(change.a, change.b));
        }
        later_routes_.emplace_back(topology, std::move(cuts));
    }
}

void LinkChanges::add(const Topology& topology, const LinkChange& change) {
    const bool is_failure = change.rate == 0;
    Time& first_of_its_kind = is_failure ? first_failure_ : first_new_rate_;
    first_of_its_kind = std::min(first_of_its_kind, change.time);
    if (is_failure && (failure_times_.empty() || failure_times_.back() < change.time))
        failure_times_.push_back(change.time);

    const std::span<const Link> links = topology.links_of(change.a);
    for (PortNumber port = 0; port < links.size(); ++port) {
        if (links[port].peer != change.b) continue;
        const std::uint32_t there = topology.first_link(change.a) + port;
        const std::uint32_t back = topology.first_link(change.b) + links[port].peer_port;
        for (const std::uint32_t link : {there, back}) {
            if (is_failure) {
                failures_.try_emplace(link, change.time);
            } else {
                new_rates_[link].push_back({change.time, change.rate});
            }
        }
    }
}

const Routes& LinkChanges::routes_at(Time now) const {
    const auto times_passed = std::ranges::upper_bound(failure_times_, now) - failure_times_.begin();
    return later_routes_[static_cast<std::size_t>(times_passed) - 1];
}

Time LinkChanges::failure_of(std::uint32_t link) const {
    const auto found = failures_.find(link);
    if (found == failures_.end()) return never;
    return found->second;
}

double LinkChanges::later_rate_of(const Topology& topology, std::uint32_t link, Time now) const {
    double rate = topology.links()[link].rate;
    const auto found = new_rates_.find(link);
    if (found == new_rates_.end()) return rate;
    for (const NewRate& change : found->second) {
        if (change.time <= now) rate = change.rate;
    }
    return rate;
}

}  // namespace lazywarp::fabric
