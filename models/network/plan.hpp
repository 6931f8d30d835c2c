#pragma once

#include <lazywarp/model.hpp>
#include <optional>

#include "models/network/cycle.hpp"
#include "models/network/distribution.hpp"

namespace lazywarp::models::queueing {

inline constexpr ObjectId outside = ~ObjectId{0};

/// Where a customer is, and of which class it is there.
struct Stop {
    ObjectId station = outside;
    std::uint32_t customer_class = 0;

    friend bool operator==(Stop, Stop) = default;
    friend bool operator<(Stop a, Stop b) {
        return std::pair(a.station, a.customer_class) < std::pair(b.station, b.customer_class);
    }
};

/// Customers who come from outside.
struct Arrivals {
    /// In the long run.
    double rate = 0;
    /// The time from `now` until the next.
    std::function<Time(Random&, Time now)> draw_gap;
};

/// What the customers of one class do at one station.
struct StopPlan {
    struct Route {
        Stop to;
        /// The probabilities of this route and the earlier ones. What the last leaves of 1 leaves the
        /// network.
        double cumulative;
    };

    Distribution service;
    std::optional<Arrivals> arrivals;
    std::uint32_t customers = 0;
    std::vector<Route> routes;

    Stop draw_next(Random& random) const {
        const auto route = std::ranges::upper_bound(routes, random.uniform(), {}, &Route::cumulative);
        return route == routes.end() ? Stop{} : route->to;
    }
};

struct StationPlan {
    /// In the order of the words for it.
    enum class Discipline : std::uint8_t { queue, preemptive, sharing };

    struct Breakdowns {
        Distribution up;
        Distribution down;
    };

    std::string name;
    Discipline discipline = Discipline::queue;
    /// With shifts, the most.
    std::uint32_t servers = 1;
    std::optional<Cycle> shifts;
    /// The most customers, where others are lost.
    std::optional<std::uint32_t> capacity;
    /// The most customers, where others are blocked, and the object that lets them in.
    std::optional<std::uint32_t> places;
    ObjectId entrance = outside;
    std::optional<Distribution> patience;
    std::optional<Breakdowns> breakdowns;
    /// By class.
    std::vector<StopPlan> stops;

    bool shares() const { return discipline == Discipline::sharing; }
    bool interrupts_service() const { return breakdowns || discipline == Discipline::preemptive; }
};

struct ClassPlan {
    /// Empty for the one class of a file that declares none.
    std::string name;
    int priority = 0;
};

/// A station's index is the id of its object. The entrances follow.
struct NetworkPlan {
    std::vector<StationPlan> stations;
    std::vector<ClassPlan> classes;
    /// In the order of their entrances.
    std::vector<ObjectId> blocking_stations;
    bool has_common_random_numbers = false;
    /// Whether it has none of that, no classes, no blocking and no sharing.
    bool is_simple = true;
    Time warm_up = 0;

    const StopPlan& operator[](Stop stop) const { return stations[stop.station].stops[stop.customer_class]; }
    /// Numbers the stops from 0.
    std::size_t index_of(Stop stop) const { return stop.station * classes.size() + stop.customer_class; }
    std::vector<Stop> all_stops() const {
        std::vector<Stop> stops;
        for (ObjectId station = 0; station < stations.size(); ++station) {
            for (std::uint32_t index = 0; index < classes.size(); ++index) stops.push_back({station, index});
        }
        return stops;
    }
};

/// Declares the file, and the options that set numbers in it.
NetworkPlan read_network(Model& model);

/// The power of ten in which the network serves a few million customers.
Time default_span(const NetworkPlan& network);

}  // namespace lazywarp::models::queueing
