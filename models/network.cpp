#include <lazywarp/lazywarp.hpp>
#include <lazywarp/toml.hpp>
#include <numeric>

#include "models/models.hpp"
#include "models/network_file.hpp"

namespace lazywarp::models {
namespace {

struct Network {
    std::vector<StationPlan> stations;
    Time warm_up;
};

constexpr ObjectId outside = ~ObjectId{0};

const StationPlan& plan_of(const Scope& scope) { return scope.config<Network>().stations[scope.self()]; }

ObjectId next_station(Context& ctx) {
    const auto& routes = plan_of(ctx).routes;
    const double draw = ctx.random().uniform();
    const auto route = std::partition_point(routes.begin(), routes.end(),
                                            [&](const auto& r) { return r.cumulative <= draw; });
    return route == routes.end() ? outside : route->station;
}

struct Customer {
    ObjectId station;

    ProcessContext::Request enter(ProcessContext& ctx) const {
        const StationPlan& plan = ctx.config<Network>().stations[station];
        const ReserveOptions options{.timeout = plan.patience ? plan.patience->draw(ctx.random()) : forever};
        return plan.breakdowns ? ctx.use(station, plan.service.draw(ctx.random()), options)
                               : ctx.reserve(station, options);
    }

    LW_PROCESS(ctx)
        for (; station != outside; station = next_station(ctx)) {
            LW_WAIT(enter(ctx));
            if (ctx.timed_out() || ctx.refused()) return;
            if (plan_of(ctx).breakdowns) continue;
            LW_WAIT(ctx.hold(plan_of(ctx).service.draw(ctx.random())));
            LW_WAIT(ctx.release(station));
        }
    LW_END
};

/// Of one server.
struct Breakdowns {
    LW_PROCESS(ctx)
        for (;;) {
            LW_WAIT(ctx.hold(plan_of(ctx).breakdowns->up.draw(ctx.random())));
            LW_WAIT(ctx.add_servers(ctx.self(), -1));
            LW_WAIT(ctx.hold(plan_of(ctx).breakdowns->down.draw(ctx.random())));
            LW_WAIT(ctx.add_servers(ctx.self(), 1));
        }
    LW_END
};

Facility facility_for(const StationPlan& plan) {
    FacilityOptions options{.preemption = plan.breakdowns ? Preemption::resume : Preemption::none};
    if (plan.capacity) options.capacity = *plan.capacity;
    Facility facility =
        plan.capacity || plan.breakdowns ? Facility(plan.servers, options) : Facility(plan.servers);
    facility.keep_details();
    return facility;
}

struct Arrival {};
struct WarmUpEnd {};

struct Station : Facility {
    void start(Context& ctx) {
        const StationPlan& plan = plan_of(ctx);
        static_cast<Facility&>(*this) = facility_for(plan);
        if (const Time warm_up = ctx.config<Network>().warm_up; warm_up > 0)
            ctx.send(ctx.self(), warm_up, WarmUpEnd{});
        for (auto left = plan.customers; left > 0; --left) ctx.spawn(ctx.self(), Customer{ctx.self()});
        if (plan.arrivals) ctx.send(ctx.self(), plan.arrivals->draw(ctx.random()), Arrival{});
        for (auto left = plan.breakdowns ? plan.servers : 0; left > 0; --left)
            ctx.spawn(ctx.self(), Breakdowns{});
    }

    static void on(Context& ctx, Arrival arrival) {
        ctx.spawn(ctx.self(), Customer{ctx.self()});
        ctx.send(ctx.self(), plan_of(ctx).arrivals->draw(ctx.random()), arrival);
    }

    void on(Context& ctx, WarmUpEnd /*end*/) { reset_statistics(ctx.now()); }

    void finish(Report& report) const {
        const StationPlan& plan = plan_of(report);
        const std::string prefix = plan.name + '.';
        // A server that is down still counts as one of the station's.
        report.mean(prefix + "utilization", mean_busy(report.now()) / plan.servers);
        report.sum(prefix + "throughput", throughput(report.now()));
        report.mean(prefix + "mean_wait", waits());
        report.mean(prefix + "mean_number", mean_number(report.now()));
        report_details(report, prefix);
    }
};

/// An upper bound on the services in each unit of time in the long run, or 0 if all customers leave. It
/// starts from all servers being busy, and lets each station serve no more than reaches it.
double steady_rate(const std::vector<StationPlan>& stations) {
    constexpr int rounds = 100;
    const auto capacity = [](const StationPlan& station) {
        return std::min(station.servers / station.service.mean(), 1e100);
    };
    std::vector<double> rates(stations.size());
    std::transform(stations.begin(), stations.end(), rates.begin(), capacity);
    double halfway = 0;
    for (int round = 0; round < rounds; ++round) {
        if (round == rounds / 2) halfway = std::reduce(rates.begin(), rates.end());
        std::vector<double> inflows(stations.size());
        for (std::size_t from = 0; from < stations.size(); ++from) {
            double before = 0;
            for (const auto& route : stations[from].routes)
                inflows[route.station] +=
                    rates[from] * (route.cumulative - std::exchange(before, route.cumulative));
            if (stations[from].arrivals) inflows[from] += 1 / stations[from].arrivals->mean();
        }
        for (std::size_t at = 0; at < stations.size(); ++at)
            rates[at] = std::min(inflows[at], capacity(stations[at]));
    }
    const double rate = std::reduce(rates.begin(), rates.end());
    const bool is_open =
        std::any_of(stations.begin(), stations.end(), [](const auto& s) { return s.arrivals.has_value(); });
    return is_open || rate > halfway * 0.999 ? rate : 0;
}

/// The power of ten in which the network serves a few million customers: at its fastest or, where a quick
/// station is mostly idle, at its steady rate.
Time default_span(const std::vector<StationPlan>& stations) {
    double rate = 0;
    double customers = 0;
    for (const StationPlan& station : stations) customers += station.customers;
    double breakdowns = 0;
    for (const StationPlan& station : stations) {
        if (const auto& plan = station.breakdowns)
            breakdowns += station.servers / (plan->up.mean() + plan->down.mean());
        if (station.arrivals) rate += 1 / station.arrivals->mean();
        if (station.service.mean() > 0)
            rate += std::min<double>(station.servers, customers + 1) / station.service.mean();
    }
    if (const double steady = steady_rate(stations); steady > 0 && steady < rate / 50) rate = steady;
    rate += breakdowns;
    return rate > 0 ? std::pow(10, std::floor(std::log10(5e6 / rate))) : 1;
}

}  // namespace

void network(Model& model) {
    const Time warm_up = model.parameter("warm-up", 0.0, "Statistics start at this time", 0);
    Network network{read_network(model.input_file("file", "The network, in TOML", most_toml_bytes)), warm_up};
    model.add<Station>(network.stations.size());
    model.set_default_end(warm_up + default_span(network.stations));
    if (warm_up > 0 && warm_up >= model.end()) throw UsageError("--warm-up must be less than --end");
    const auto& stations = model.set_config(std::move(network)).stations;
    model.name(0, stations.size(), [&stations](ObjectId id) { return stations[id].name; });
}

}  // namespace lazywarp::models
