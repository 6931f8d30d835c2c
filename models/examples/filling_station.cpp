// Two pumps share a tank. When it runs low, a tanker is called.
#include <lazywarp/lazywarp.hpp>

constexpr lw::ObjectId pumps = 0, tank = 1;

struct Car {
    int number = 0;
    double litres = 0;

    LW_PROCESS(ctx)
        ctx.spawn(pumps, Car{number + 1}, ctx.random().exponential(60));
        litres = ctx.random().uniform(20, 45);
        LW_WAIT(ctx.reserve(pumps));
        LW_WAIT(ctx.take(tank, litres));
        LW_WAIT(ctx.hold(2 * litres));
        LW_WAIT(ctx.release(pumps));
        ctx.log("car ", number, " leaves");
    LW_END
};

struct Tanker {
    LW_PROCESS(ctx)
        for (;; ctx.log("the tank is filled")) {
            LW_WAIT(ctx.until(tank, [](const lw::Container& fuel) { return fuel.amount() < 50; }));
            LW_WAIT(ctx.hold(ctx.random().uniform(200, 400)));
            LW_WAIT(ctx.fill(tank, ctx.here<lw::Container>().room()));
        }
    LW_END
};

int main(int argc, char** argv) {
    return lw::main(argc, argv, [](lw::Model& model) {
        model.spawn(model.add("pumps", lw::Facility(2)), Car{});
        model.spawn(model.add("tank", lw::Container(400, 400)), Tanker{});
        model.set_default_end(7200);
    });
}
