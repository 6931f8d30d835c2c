// Processes that do nothing but go back and forth between two objects.
#pragma once

#include <lazywarp/lazywarp.hpp>

namespace lazywarp::test {

struct Bouncer {
    LW_PROCESS(ctx)
        for (;;) {
            LW_WAIT(ctx.hold(ctx.random().exponential(1)));
            LW_WAIT(ctx.visit(1 - ctx.self()));
        }
    LW_END
};

struct Wall {
    static void start(Context& ctx) {
        for (int i = 0; i < 8; ++i) ctx.spawn(ctx.self(), Bouncer{});
    }
};

}  // namespace lazywarp::test
