#include <lazywarp/lazywarp.hpp>

#include "models/models.hpp"

// The closed queueing network of Pasquini and Rego (1998), in both forms of their Figure 9.
namespace lazywarp::models {
namespace {

struct Torus {
    ObjectId size;
    std::uint64_t customers;
    Time service;
    bool aggressive;
};

Time service_time(Context& ctx) { return ctx.random().exponential(ctx.config<Torus>().service); }

ObjectId neighbour(Context& ctx) {
    const ObjectId size = ctx.config<Torus>().size;
    const int direction = ctx.random().below(4);
    const ObjectId step = direction % 2 == 0 ? 1 : size - 1;
    const ObjectId row = ctx.self() / size;
    const ObjectId column = ctx.self() % size;
    return direction < 2 ? row * size + (column + step) % size : (row + step) % size * size + column;
}

struct StandardJob {
    ObjectId station;

    LW_PROCESS(ctx)
        for (;;) {
            LW_WAIT(ctx.reserve(station));
            LW_WAIT(ctx.hold(service_time(ctx)));
            LW_WAIT(ctx.release(station));
            station = neighbour(ctx);
        }
    LW_END
};

struct AggressiveJob {
    Time stay = 0;

    LW_PROCESS(ctx)
        for (;;) {
            stay = ctx.service_for(service_time(ctx));
            LW_WAIT(ctx.hold_then(stay, neighbour(ctx)));
        }
    LW_END
};

struct Server : Facility {
    static void start(Context& ctx) {
        const auto& torus = ctx.config<Torus>();
        const auto before = [&](std::uint64_t id) { return id * torus.customers / ctx.object_count(); };
        for (auto left = before(ctx.self() + 1) - before(ctx.self()); left > 0; --left) {
            torus.aggressive ? ctx.spawn(ctx.self(), AggressiveJob{})
                             : ctx.spawn(ctx.self(), StandardJob{ctx.self()});
        }
    }

    void finish(Report& report) const {
        report.mean("utilization", utilization(report.now()));
        report.sum("visits", static_cast<double>(waits().count() + waiting()));
        report.mean("mean_wait", waits());
    }
};

}  // namespace

void torus(Model& model) {
    const auto size = model.parameter<ObjectId>("size", 16, "Servers along each side", 1, 65535);
    const Torus torus{
        size,
        model.parameter<ObjectId>("customers", size * size / 2, "Customers; by default half the servers"),
        model.parameter("service", 10.0, "Mean service time", 1e-9, 1e100),
        model.choice("migration", {"aggressive", "standard"}, "When a customer leaves") == "aggressive"};
    model.add<Server>(size * size);
    model.set_config(torus);
    model.set_default_end(torus.service * (size <= 32 ? 10'000 : 300));
}

}  // namespace lazywarp::models
