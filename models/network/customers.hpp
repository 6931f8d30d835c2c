#pragma once

#include "models/network/plan.hpp"

#include <lazywarp/lazywarp.hpp>

// Checkpoints have the names of the types in this namespace, so those stay in it.
namespace lazywarp::models {

/// The next customer of the first class comes, or of another.
struct Arrival {};
struct ClassArrival {
    std::uint32_t customer_class;
};
struct WarmUpEnd {};

namespace queueing {

inline const NetworkPlan& network_of(const Scope& scope) { return scope.config<NetworkPlan>(); }
/// Of the station at which an event runs.
inline const StationPlan& plan_of(const Scope& scope) { return network_of(scope).stations[scope.self()]; }

/// For the `start` of any object that keeps statistics.
inline void await_end_of_warm_up(Context& ctx) {
    if (const Time warm_up = network_of(ctx).warm_up; warm_up > 0) ctx.send(ctx.self(), warm_up, WarmUpEnd{});
}

/// For a station's `start`: brings its first customers, and awaits those from outside.
void start_customers(Context& ctx);
/// For a station's arrival: brings a customer, and awaits the next.
void take_arrival(Context& ctx, std::uint32_t customer_class);

}  // namespace queueing
}  // namespace lazywarp::models
