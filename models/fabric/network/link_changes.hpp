#pragma once

#include <limits>
#include <map>

#include "models/fabric/network/routes.hpp"

namespace lazywarp::fabric {

/// From this time on, all links between two nodes run at this rate. At a rate of 0 they have failed for good.
struct LinkChange {
    Time time;
    NodeId a;
    NodeId b;
    double rate;
};

/// What happens to links during a run, and the routes that follow. All of it is known from the start, so a
/// node only looks up what holds at its time.
class LinkChanges {
public:
    /// Each time at which links fail takes a table of routes.
    static constexpr std::size_t most_failure_times = 64;

    LinkChanges() = default;
    /// Throws a `UsageError` if links fail at too many times.
    LinkChanges(const Topology& topology, std::vector<LinkChange> changes);

    /// In rising order, without repeats.
    const std::vector<Time>& failure_times() const { return failure_times_; }
    /// The routes that hold from each of those on.
    const std::vector<Routes>& later_routes() const { return later_routes_; }
    /// Infinity if no link fails.
    Time first_failure() const { return first_failure_; }
    /// For a time from the first failure on.
    const Routes& routes_at(Time now) const;

    // A link is given by its index in the topology.
    bool is_cut(std::uint32_t link, Time now) const {
        return now >= first_failure_ && now >= failure_of(link);
    }
    /// Infinity if it never fails.
    Time failure_of(std::uint32_t link) const;
    double rate_of(const Topology& topology, std::uint32_t link, Time now) const {
        return now < first_new_rate_ ? topology.links()[link].rate : later_rate_of(topology, link, now);
    }
    Time time_for_a_byte(const Topology& topology, std::uint32_t link, Time now) const {
        if (now < first_new_rate_) [[likely]] {
            return topology.links()[link].time_for_a_byte;
        }
        return time_for_a_byte_at(later_rate_of(topology, link, now));
    }

private:
    static constexpr Time never = std::numeric_limits<Time>::infinity();

    struct NewRate {
        Time time;
        double rate;
    };

    double later_rate_of(const Topology& topology, std::uint32_t link, Time now) const;
    void add(const Topology& topology, const LinkChange& change);

    Time first_failure_ = never;
    Time first_new_rate_ = never;
    std::vector<Time> failure_times_;
    std::vector<Routes> later_routes_;
    // By link.
    std::map<std::uint32_t, Time> failures_;
    std::map<std::uint32_t, std::vector<NewRate>> new_rates_;
};

}  // namespace lazywarp::fabric
