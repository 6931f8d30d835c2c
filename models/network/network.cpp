#include "models/models.hpp"
#include "models/network/sharing_station.hpp"

namespace lazywarp::models {
namespace {

using queueing::plan_of;

/// Of one server.
struct Breakdowns {
    LW_PROCESS(ctx)
        if (queueing::network_of(ctx).has_common_random_numbers) ctx.random() = ctx.random("breakdowns");
        for (;;) {
            LW_WAIT(ctx.hold(plan_of(ctx).breakdowns->up.draw(ctx.random())));
            LW_WAIT(ctx.add_servers(ctx.self(), -1));
            LW_WAIT(ctx.hold(plan_of(ctx).breakdowns->down.draw(ctx.random())));
            LW_WAIT(ctx.add_servers(ctx.self(), 1));
        }
    LW_END
};

Facility facility_for(const queueing::StationPlan& plan) {
    FacilityOptions options;
    if (plan.capacity) options.capacity = *plan.capacity;
    if (plan.interrupts_service()) options.preemption = Preemption::resume;
    // Then only a breakdown takes a server away.
    if (plan.breakdowns && plan.discipline != queueing::StationPlan::Discipline::preemptive)
        options.preempt_from = std::numeric_limits<int>::max();
    Facility facility =
        plan.capacity || plan.interrupts_service() ? Facility(plan.servers, options) : Facility(plan.servers);
    facility.keep_details();
    return facility;
}

struct ShiftStart {
    std::uint64_t shift;
};

struct Station : Facility {
    void start(Context& ctx) {
        const queueing::StationPlan& plan = plan_of(ctx);
        static_cast<Facility&>(*this) = facility_for(plan);
        queueing::await_end_of_warm_up(ctx);
        if (plan.shifts) ctx.send(ctx.self(), 0, ShiftStart{0});
        queueing::start_customers(ctx);
        for (auto left = plan.breakdowns ? plan.servers : 0; left > 0; --left)
            ctx.spawn(ctx.self(), Breakdowns{});
    }

    static void on(Context& ctx, Arrival /*arrival*/) { queueing::take_arrival(ctx, 0); }
    static void on(Context& ctx, ClassArrival arrival) {
        queueing::take_arrival(ctx, arrival.customer_class);
    }
    void on(Context& ctx, WarmUpEnd /*end*/) { reset_statistics(ctx.now()); }

    void on(Context& ctx, ShiftStart start) {
        const queueing::Cycle& shifts = *plan_of(ctx).shifts;
        set_servers(ctx, static_cast<std::int64_t>(shifts.value_in(start.shift)));
        ctx.send_at(ctx.self(), std::max(shifts.start_of(start.shift + 1), ctx.now()),
                    ShiftStart{start.shift + 1});
    }

    void finish(Report& report) const {
        const queueing::StationPlan& plan = plan_of(report);
        const std::string prefix = plan.name + '.';
        // A server that is down still counts as one of the station's, but not one that is off its shift.
        report.mean(prefix + "utilization",
                    plan.shifts ? utilization(report.now()) : mean_busy(report.now()) / plan.servers);
        report.sum(prefix + "throughput", throughput(report.now()));
        report.mean(prefix + "mean_wait", waits());
        report.mean(prefix + "mean_number", mean_number(report.now()));
        report_details(report, prefix);
    }
};

/// Its servers are the places of a station that blocks. Those who wait here are blocked at other stations,
/// and those who give up at once have come from outside.
struct Entrance : Facility {
    using Facility::Facility;

    static void start(Context& ctx) { queueing::await_end_of_warm_up(ctx); }
    void on(Context& ctx, WarmUpEnd /*end*/) { reset_statistics(ctx.now()); }

    void finish(Report& report) const {
        const queueing::NetworkPlan& network = queueing::network_of(report);
        const ObjectId station = network.blocking_stations[report.self() - network.stations.size()];
        const std::string prefix = network.stations[station].name + '.';
        const Time span = report.now() - counted_since();
        report.sum(prefix + "lost", span > 0 ? static_cast<double>(timeouts()) / span : 0);
        report.mean(prefix + "mean_blocked",
                    std::max(mean_number(report.now()) - mean_busy(report.now()), 0.0));
    }
};

void add_stations(Model& model, const queueing::NetworkPlan& network) {
    const std::vector<queueing::StationPlan>& stations = network.stations;
    for (std::size_t first = 0, end = 0; first < stations.size(); first = end) {
        while (end < stations.size() && stations[end].shares() == stations[first].shares()) ++end;
        if (stations[first].shares()) {
            model.add<SharingStation>(end - first);
        } else {
            model.add<Station>(end - first);
        }
    }
    model.name(0, stations.size(), [&stations](ObjectId id) { return stations[id].name; });
    for (const ObjectId id : network.blocking_stations)
        model.name(model.add(1, Entrance(*stations[id].places)), "the entrance of " + stations[id].name);
}

}  // namespace

void network(Model& model) {
    const Time warm_up = model.parameter("warm-up", 0.0, "Statistics start at this time", 0);
    queueing::NetworkPlan plan = queueing::read_network(model);
    plan.warm_up = warm_up;
    model.set_default_end(warm_up + default_span(plan));
    if (warm_up > 0 && warm_up >= model.end()) throw UsageError("--warm-up must be less than --end");
    add_stations(model, model.set_config(std::move(plan)));
}

}  // namespace lazywarp::models
