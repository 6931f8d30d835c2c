#include <lazywarp/lazywarp.hpp>

#include "models/models.hpp"
#include "models/work.hpp"

// The arbitrary flow network of Rönngren et al. (1993, 4.4). The source is object 0 and the sink the last;
// between them are the fast nodes and then the slow ones.
namespace lazywarp::models {
namespace {

struct Flow {
    ObjectId fast;
    ObjectId slow;
    Work work;

    ObjectId any_node(Random& random) const { return 1 + random.below(fast + slow); }
    ObjectId any_of(bool is_fast, Random& random) const {
        return is_fast ? 1 + random.below(fast) : 1 + fast + random.below(slow);
    }
};

struct Propagating {
    std::array<std::uint64_t, 32> content;
};
struct NonPropagating {};
struct Generate {};

/// Nothing is sent to the source, so nothing but memory holds it back.
struct Source {
    std::uint64_t generated = 0;

    static void start(Context& ctx) { ctx.send(ctx.self(), ctx.random().exponential(0.1), Generate{}); }
    void on(Context& ctx, Generate /*generate*/) {
        ctx.send(ctx.config<Flow>().any_node(ctx.random()), 1, Propagating{{generated}});
        if (ctx.now() >= Context::warm_up()) ++generated;
        start(ctx);
    }
    void finish(Report& report) const { report.sum("generated", static_cast<double>(generated)); }
};

struct FlowNode {
    static void on(Context& ctx, const Propagating& message) {
        const auto& flow = ctx.config<Flow>();
        flow.work();
        const bool is_fast = ctx.self() <= flow.fast;
        const Time increment = is_fast ? 10 : 0.1;
        const double draw = ctx.random().uniform();
        const ObjectId next =
            draw < 0.8 ? flow.any_of(is_fast == (draw < 0.2), ctx.random()) : ctx.object_count() - 1;
        ctx.send(next, ctx.random().exponential(increment), message);
        const ObjectId informed = flow.any_node(ctx.random());
        ctx.send(informed, ctx.random().exponential(increment), NonPropagating{});
    }
    static void on(Context& ctx, NonPropagating /*message*/) { ctx.config<Flow>().work(); }
};

struct Sink {
    std::uint64_t absorbed = 0;

    void on(Context& ctx, const Propagating& /*message*/) {
        if (ctx.now() >= Context::warm_up()) ++absorbed;
    }
    void finish(Report& report) const { report.sum("absorbed", static_cast<double>(absorbed)); }
};

}  // namespace

void flow(Model& model) {
    const Flow flow{
        model.parameter<ObjectId>("fast", 6, "Nodes whose messages have long delays", 1, 1'000'000),
        model.parameter<ObjectId>("slow", 2, "Nodes whose messages have short delays", 1, 1'000'000),
        Work(model)};
    model.set_config(flow);
    model.add<Source>();
    model.add<FlowNode>(flow.fast + flow.slow);
    const ObjectId sink = model.add<Sink>();
    // The source has a rank to itself, so that no neighbour's rollbacks throttle it.
    model.place([&](ObjectId id, std::size_t parts) {
        return id == 0 || parts == 1 ? 0 : 1 + (id - 1) * (parts - 1) / sink;
    });
    model.set_default_end(2000);
}

}  // namespace lazywarp::models
