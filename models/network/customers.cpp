#include "models/network/customers.hpp"

#include "models/network/sharing_station.hpp"

namespace lazywarp::models {
namespace {

using queueing::network_of;
using queueing::outside;
using queueing::StationPlan;
using queueing::Stop;

/// Waits for a server. Where a service can be interrupted, this includes all of it.
ProcessContext::Request ask_for_server(ProcessContext& ctx, Stop stop) {
    const queueing::NetworkPlan& network = network_of(ctx);
    const StationPlan& plan = network.stations[stop.station];
    const ReserveOptions options{.priority = network.classes[stop.customer_class].priority,
                                 .timeout = plan.patience ? plan.patience->draw(ctx.random()) : forever};
    if (!plan.interrupts_service()) return ctx.reserve(stop.station, options);
    return ctx.use(stop.station, network[stop].service.draw(ctx.random()), options);
}

/// In a simple network, where it needs to carry nothing but its station.
struct Customer {
    ObjectId station;

    LW_PROCESS(ctx)
        for (; station != outside; station = network_of(ctx)[{station}].draw_next(ctx.random()).station) {
            LW_WAIT(ask_for_server(ctx, {station}));
            if (ctx.timed_out() || ctx.refused()) return;
            if (queueing::plan_of(ctx).interrupts_service()) continue;
            LW_WAIT(ctx.hold(network_of(ctx)[{station}].service.draw(ctx.random())));
            LW_WAIT(ctx.release(station));
        }
    LW_END
};

/// In any other. At a station that blocks, it holds one of the entrance's places for as long as it is there.
struct Traveller {
    Stop at;
    Stop next{};
    Time entered = 0;
    std::uint32_t first_class = 0;
    bool is_lost = false;

    LW_PROCESS(ctx)
        enter(ctx);
        if (entrance_of(ctx, at) != outside) {
            LW_WAIT(ctx.reserve(entrance_of(ctx, at), {.timeout = 0}));
            if (ctx.timed_out()) return;
        }
        for (; at.station != outside; at = next) {
            if (station(ctx).shares()) {
                LW_WAIT(ctx.visit(at.station));
                is_lost = !ctx.here<SharingStation>().admit(ctx, draw_service(ctx));
                if (!is_lost) LW_WAIT(ctx.hold(forever));
            } else {
                LW_WAIT(ask_for_server(ctx, at));
                is_lost = ctx.timed_out() || ctx.refused();
                if (holds_server(ctx)) LW_WAIT(ctx.hold(draw_service(ctx)));
            }
            next = is_lost ? Stop{} : network_of(ctx)[at].draw_next(ctx.random());
            if (moves_on() && entrance_of(ctx, next) != outside) LW_WAIT(ctx.reserve(entrance_of(ctx, next)));
            if (holds_server(ctx)) LW_WAIT(ctx.release(at.station));
            if (moves_on() && entrance_of(ctx, at) != outside) LW_WAIT(ctx.release(entrance_of(ctx, at)));
        }
        if (!is_lost) leave(ctx);
    LW_END

    void enter(ProcessContext& ctx) {
        entered = ctx.now();
        first_class = at.customer_class;
        if (network_of(ctx).has_common_random_numbers)
            ctx.random() = ctx.random("customers " + std::to_string(first_class));
    }

    void leave(ProcessContext& ctx) const {
        const queueing::NetworkPlan& network = network_of(ctx);
        const std::string& name = network.classes[first_class].name;
        if (!name.empty() && ctx.now() >= network.warm_up)
            ctx.tally(name + ".time_in_network", ctx.now() - entered);
    }

    const StationPlan& station(const Scope& scope) const { return network_of(scope).stations[at.station]; }
    Time draw_service(Context& ctx) const { return network_of(ctx)[at].service.draw(ctx.random()); }
    bool holds_server(const Scope& scope) const {
        return !is_lost && !station(scope).shares() && !station(scope).interrupts_service();
    }
    bool moves_on() const { return next.station != at.station; }
    static ObjectId entrance_of(const Scope& scope, Stop stop) {
        return stop.station == outside ? outside : network_of(scope).stations[stop.station].entrance;
    }
};

void bring_customer(Context& ctx, std::uint32_t customer_class) {
    if (network_of(ctx).is_simple) {
        ctx.spawn(ctx.self(), Customer{ctx.self()});
    } else {
        ctx.spawn(ctx.self(), Traveller{{ctx.self(), customer_class}});
    }
}

void await_arrival(Context& ctx, std::uint32_t customer_class) {
    const queueing::Arrivals& arrivals = *queueing::plan_of(ctx).stops[customer_class].arrivals;
    Time gap = 0;
    if (network_of(ctx).has_common_random_numbers) {
        Random common = ctx.random("arrivals " + std::to_string(customer_class));
        gap = arrivals.draw_gap(common, ctx.now());
    } else {
        gap = arrivals.draw_gap(ctx.random(), ctx.now());
    }
    if (customer_class == 0) {
        ctx.send(ctx.self(), gap, Arrival{});
    } else {
        ctx.send(ctx.self(), gap, ClassArrival{customer_class});
    }
}

}  // namespace

void queueing::start_customers(Context& ctx) {
    const std::vector<StopPlan>& stops = plan_of(ctx).stops;
    for (std::uint32_t customer_class = 0; customer_class < stops.size(); ++customer_class) {
        for (auto left = stops[customer_class].customers; left > 0; --left)
            bring_customer(ctx, customer_class);
        if (stops[customer_class].arrivals) await_arrival(ctx, customer_class);
    }
}

void queueing::take_arrival(Context& ctx, std::uint32_t customer_class) {
    bring_customer(ctx, customer_class);
    await_arrival(ctx, customer_class);
}

}  // namespace lazywarp::models
