// An order has three parts, which pass the machines side by side on routes of their own, and are then
// assembled.
#include <lazywarp/lazywarp.hpp>

constexpr lw::ObjectId assembly = 0, first_machine = 1, machines = 3;

struct Part {
    lw::ObjectId route;
    lw::ObjectId step = 0;

    LW_PROCESS(ctx)
        for (; step < machines; ++step)
            LW_WAIT(ctx.use(first_machine + (route + step) % machines, ctx.random().uniform(1, 4 + route)));
    LW_END
};

struct Order {
    int number = 0;
    lw::Time placed = 0;

    LW_PROCESS(ctx)
        ctx.spawn(assembly, Order{number + 1}, ctx.random().exponential(11));
        placed = ctx.now();
        LW_WAIT(ctx.join_all(
            {ctx.fork(assembly, Part{0}), ctx.fork(assembly, Part{1}), ctx.fork(assembly, Part{2})}));
        LW_WAIT(ctx.use(assembly, ctx.random().uniform(5, 10)));
        ctx.tally("lead_time", ctx.now() - placed);
        ctx.log("order ", number, " is done");
    LW_END
};

int main(int argc, char** argv) {
    return lw::main(argc, argv, [](lw::Model& model) {
        model.spawn(model.add("assembly", lw::Facility(1)), Order{});
        for (const char* machine : {"saw", "lathe", "mill"}) model.add(machine, lw::Facility(1));
        model.set_default_end(960);
    });
}
