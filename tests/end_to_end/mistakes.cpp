// Small models with a mistake, or that once gave a wrong answer. test_mistakes.py runs them.
#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>
#include <lazywarp/lazywarp.hpp>

#include "tests/support/bounce.hpp"

using lw::Context;
struct Tick {};

template <class Process, class Base = lw::Facility>
struct Starts : Base {
    static void start(Context& ctx) { ctx.spawn(ctx.self(), Process{}); }
};

struct Leaker {
    LW_PROCESS(ctx)
        ctx.spawn(0, Leaker{}, 2);
        LW_WAIT(ctx.reserve(0));
        LW_WAIT(ctx.hold(1));
    LW_END
};

struct Greedy {
    lw::ObjectId first = 0;
    LW_PROCESS(ctx)
        first = ctx.self();
        LW_WAIT(ctx.reserve(first));
        LW_WAIT(ctx.hold(1));
        LW_WAIT(ctx.reserve(1 - first));
    LW_END
};

struct Spinner {
    LW_PROCESS(ctx)
        for (;;) {
            LW_WAIT(ctx.reserve(0));
            LW_WAIT(ctx.release(0));
        }
    LW_END
};

struct Stuck {
    static void start(Context& ctx) { ctx.send(0, 1e9, Tick{}); }
    static void on(Context& ctx, Tick) { ctx.send(0, 1e-8, Tick{}); }
};

struct Crasher {
    static void start(Context& ctx) { ctx.send(ctx.self(), 5, Tick{}); }
    static void on(Context& ctx, Tick) {
        if (ctx.self() == 3) std::abort();
    }
};

// Rank 0 has too little memory left for the lines that the other rank prints.
struct Talker {
    static void finish(lw::Report& report) {
        if (report.self() == 0) {
            malloc_trim(0);
            rlim_t pages = 0;
            std::ifstream("/proc/self/statm") >> pages;
            const rlimit limit{pages * static_cast<rlim_t>(getpagesize()) + (20 << 20), RLIM_INFINITY};
            setrlimit(RLIMIT_AS, &limit);
        } else {
            for (int i = 0; i < 100; ++i) report.print(std::string(1 << 20, 'x'));
        }
    }
};

struct Recurser {
    static int descend(int depth) {
        const volatile int below = depth < 0 ? 0 : descend(depth + 1);
        return below + 1;
    }
    static void start(Context& ctx) { ctx.send(0, 2, Tick{}); }
    static void on(Context& ctx, Tick) { ctx.send(0, descend(0), Tick{}); }
};

struct Looper {
    static void start(Context& ctx) { ctx.send(0, 3, Tick{}); }
    static void on(Context& ctx, Tick) {
        while (ctx.random().uniform() < 1) usleep(1000);
    }
};

struct Printer {
    static void start(Context& ctx) { ctx.send(0, 1, Tick{}); }
    static void on(Context& ctx, Tick) {
        ctx.print("a line");
        start(ctx);
    }
};

// Sums of products, each of which a compiler may fuse.
struct Draws {
    lw::Tally tally;
    lw::Level level;

    static void start(Context& ctx) { ctx.send(ctx.self(), ctx.random().uniform(0.1, 1.7), Tick{}); }
    void on(Context& ctx, Tick) {
        tally.add(ctx.random().uniform(-0.3, 0.4));
        level.set(ctx.now(), ctx.random().exponential(0.3) + 0.1);
        ctx.send(ctx.self(), ctx.random().exponential(0.7), Tick{});
    }
    void finish(lw::Report& report) const {
        report.deviation("deviation", tally);
        report.mean("level", level);
    }
};

template <class T>
lw::NamedModel some(const char* name, std::size_t count, lw::Time end) {
    return {name, "", [=](lw::Model& model) { model.add<T>(count), model.set_default_end(end); }};
}

int main(int argc, char** argv) {
    return lw::main(
        argc, argv,
        {some<Starts<Leaker>>("leak", 1, 1000), some<Starts<Greedy>>("deadlock", 2, 1000),
         some<Starts<Spinner>>("spin", 1, 10), some<Stuck>("stuck", 1, 2e9), some<Crasher>("crash", 4, 10),
         some<Talker>("talk", 2, 1), some<lw::test::Wall>("bounce", 2, 5000),
         some<Recurser>("overflow", 1, 10), some<Looper>("loop", 1, 10), some<Printer>("print", 1, 1e9),
         some<Draws>("draws", 20, 200)});
}
