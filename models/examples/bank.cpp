// A bank with one counter, whose customers give up if they have to wait too long.
#include <lazywarp/lazywarp.hpp>

constexpr lw::ObjectId counter = 0;

struct Customer {
    int number = 0;

    LW_PROCESS(ctx)
        ctx.spawn(counter, Customer{number + 1}, ctx.random().exponential(10));
        LW_WAIT(ctx.reserve(counter, {.timeout = ctx.random().uniform(1, 6)}));
        if (ctx.timed_out()) return ctx.log("customer ", number, " gives up");
        ctx.log("customer ", number, " is served");
        LW_WAIT(ctx.hold(ctx.random().exponential(12)));
        LW_WAIT(ctx.release(counter));
    LW_END
};

int main(int argc, char** argv) {
    return lw::main(argc, argv, [](lw::Model& model) {
        model.spawn(model.add("counter", lw::Facility(1)), Customer{});
        model.set_default_end(480);
    });
}
