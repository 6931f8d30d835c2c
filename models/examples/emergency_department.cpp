// Patients see a nurse, and then by urgency a doctor. At night there is one doctor less.
#include <lazywarp/lazywarp.hpp>

constexpr lw::ObjectId nurses = 0, doctors = 1;

struct See {
    lw::ObjectId staff;
    lw::Time minutes;
    int urgency = 0;
    lw::Time came = 0;

    LW_PROCESS(ctx)
        came = ctx.now();
        LW_WAIT(ctx.use(staff, minutes, {.priority = urgency}));
        return ctx.give(ctx.now() - came - minutes);
    LW_END
};

struct Patient {
    int number = 0;
    lw::Time waited = 0;

    LW_PROCESS(ctx)
        ctx.spawn(nurses, Patient{number + 1}, ctx.random().exponential(12));
        LW_WAIT(ctx.call(See{nurses, ctx.random().uniform(5, 15)}));
        waited = ctx.result<lw::Time>();
        LW_WAIT(ctx.call(See{doctors, ctx.random().exponential(28), ctx.random().below(3)}));
        ctx.tally("waited", waited + ctx.result<lw::Time>());
        ctx.log("patient ", number, " leaves");
    LW_END
};

struct Shifts {
    LW_PROCESS(ctx)
        for (;;) {
            LW_WAIT(ctx.hold(720));
            LW_WAIT(ctx.set_servers(doctors, ctx.here<lw::Facility>().servers() == 3 ? 2 : 3));
        }
    LW_END
};

int main(int argc, char** argv) {
    return lw::main(argc, argv, [](lw::Model& model) {
        model.spawn(model.add("nurses", lw::Facility(1)), Patient{});
        model.spawn(model.add("doctors", lw::Facility(3)), Shifts{});
        model.set_default_end(4320);
    });
}
