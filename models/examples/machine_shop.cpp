// Machines make parts until they break. Their one repairman drops his chores for them, and takes those up
// again.
#include <lazywarp/lazywarp.hpp>

constexpr lw::ObjectId repairman = 0;

struct Failure {
    lw::ProcessHandle machine;

    LW_PROCESS(ctx)
        ctx.interrupt(machine);
    LW_END
};

struct Machine {
    int number;
    lw::Time left = 0;

    LW_PROCESS(ctx)
        ctx.spawn(ctx.self(), Failure{ctx.me()}, ctx.random().exponential(200 + number));
        for (;; ctx.count("parts")) {
            LW_WAIT(ctx.hold(ctx.random().uniform(8, 12 + number)));
            while (ctx.interrupted()) {
                left = ctx.time_left();
                ctx.log("machine ", number, " breaks");
                LW_WAIT(ctx.use(repairman, ctx.random().uniform(20, 40), {.priority = 1}));
                ctx.spawn(ctx.self(), Failure{ctx.me()}, ctx.random().exponential(200 + number));
                LW_WAIT(ctx.hold(left));
            }
            ctx.log("machine ", number, " has made a part");
        }
    LW_END
};

struct Chores {
    LW_PROCESS(ctx)
        for (;; ctx.log("a chore is done")) LW_WAIT(ctx.use(repairman, ctx.random().uniform(25, 35)));
    LW_END
};

int main(int argc, char** argv) {
    return lw::main(argc, argv, [](lw::Model& model) {
        model.spawn(model.add("repairman", lw::Facility(1, {.preemption = lw::Preemption::resume})),
                    Chores{});
        for (int number = 0; number < 5; ++number) model.spawn(repairman, Machine{number});
        model.set_default_end(2400);
    });
}
