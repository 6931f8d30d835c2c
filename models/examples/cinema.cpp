// One box office sells seats for three films. When a film sells out, all who queue for it go home.
#include <lazywarp/lazywarp.hpp>

constexpr lw::ObjectId office = 0;

struct Party {
    int number = 0;
    lw::ObjectId film = 0;

    LW_PROCESS(ctx)
        ctx.spawn(office, Party{number + 1}, ctx.random().exponential(0.6));
        film = 1 + ctx.random().below(3U);
        LW_WAIT(ctx.first_of(ctx.until(film, [](const lw::Container& seats) { return seats.amount() < 2; }),
                             ctx.reserve(office)));
        if (ctx.winner() == 0) return ctx.log("party ", number, " goes home");
        LW_WAIT(ctx.take(film, 1 + ctx.random().below(6), {.timeout = 0}));
        ctx.log("party ", number, ctx.timed_out() ? " is too large for film " : " has seats for film ", film);
        LW_WAIT(ctx.hold(ctx.random().uniform(0.5, 1.5)));
        LW_WAIT(ctx.release(office));
    LW_END
};

int main(int argc, char** argv) {
    return lw::main(argc, argv, [](lw::Model& model) {
        model.spawn(model.add("office", lw::Facility(1)), Party{});
        for (const char* film : {"comedy", "thriller", "western"}) model.add(film, lw::Container(50, 50));
        model.set_default_end(90);
    });
}
