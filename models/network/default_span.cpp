#include <cmath>
#include <numeric>

#include "models/network/plan.hpp"

namespace lazywarp::models::queueing {
namespace {

/// An upper bound on the services in each unit of time in the long run, or 0 if all customers leave. It
/// starts from all servers being busy, and lets each station serve no more than reaches it.
double steady_rate(const NetworkPlan& network) {
    constexpr int rounds = 100;
    constexpr double unlimited = 1e100;
    // A closed network whose rate still falls by more than this is running empty.
    constexpr double steady_share = 0.999;
    const std::vector<Stop> stops = network.all_stops();
    std::vector<double> capacities;
    capacities.reserve(stops.size());
    for (const Stop stop : stops)
        capacities.push_back(
            std::min(network.stations[stop.station].servers / network[stop].service.mean, unlimited));

    std::vector<double> rates = capacities;
    double halfway = 0;
    for (int round = 0; round < rounds; ++round) {
        if (round == rounds / 2) halfway = std::reduce(rates.begin(), rates.end());
        std::vector<double> inflows(stops.size());
        for (std::size_t from = 0; from < stops.size(); ++from) {
            const StopPlan& plan = network[stops[from]];
            double before = 0;
            for (const StopPlan::Route& route : plan.routes) {
                inflows[network.index_of(route.to)] += rates[from] * (route.cumulative - before);
                before = route.cumulative;
            }
            if (plan.arrivals) inflows[from] += plan.arrivals->rate;
        }
        for (std::size_t at = 0; at < stops.size(); ++at) rates[at] = std::min(inflows[at], capacities[at]);
    }
    const double rate = std::reduce(rates.begin(), rates.end());
    const bool is_open =
        std::ranges::any_of(stops, [&](Stop stop) { return network[stop].arrivals.has_value(); });
    return is_open || rate > halfway * steady_share ? rate : 0;
}

/// The arrivals, and the services while each station is as busy as the first customers can keep it.
double fastest_rate(const NetworkPlan& network) {
    const std::vector<Stop> stops = network.all_stops();
    double customers = 0;
    for (const Stop stop : stops) customers += network[stop].customers;
    double rate = 0;
    for (const Stop stop : stops) {
        const StopPlan& plan = network[stop];
        if (plan.arrivals) rate += plan.arrivals->rate;
        const double busy = std::min<double>(network.stations[stop.station].servers, customers + 1);
        if (plan.service.mean > 0) rate += busy / plan.service.mean;
    }
    return rate;
}

}  // namespace

Time default_span(const NetworkPlan& network) {
    constexpr double wanted_services = 5e6;
    // Where a quick station is so idle, the fastest rate would give far too short a run.
    constexpr double mostly_idle = 50;
    double rate = fastest_rate(network);
    if (const double steady = steady_rate(network); steady > 0 && steady < rate / mostly_idle) rate = steady;
    double changes = 0;
    for (const StationPlan& station : network.stations) {
        if (const auto& plan = station.breakdowns)
            changes += station.servers / (plan->up.mean + plan->down.mean);
        if (station.shifts) changes += station.shifts->changes_in_unit_time();
    }
    rate += changes;
    return rate > 0 ? std::pow(10, std::floor(std::log10(wanted_services / rate))) : 1;
}

}  // namespace lazywarp::models::queueing
