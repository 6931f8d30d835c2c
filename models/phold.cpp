#include "models/models.hpp"
#include "models/padded.hpp"
#include "models/work.hpp"

namespace lazywarp::models {
namespace {

struct Phold {
    std::uint32_t start_events;
    double remote, lookahead, mean;
    bool whole_delays;
    Work work;

    Time delay(Random& random) const {
        const Time delay = lookahead + random.exponential(mean - lookahead);
        return whole_delays ? std::floor(delay) : delay;
    }
};

struct Hop {};

struct Node {
    static void start(Context& ctx) {
        const auto& phold = ctx.config<Phold>();
        for (auto left = phold.start_events; left > 0; --left)
            ctx.send(ctx.self(), phold.delay(ctx.random()), Hop{});
    }

    static void on(Context& ctx, const Hop& hop) {
        const auto& phold = ctx.config<Phold>();
        phold.work();
        const ObjectId target =
            ctx.random().chance(phold.remote) ? ctx.random().below(ctx.object_count()) : ctx.self();
        ctx.send(target, phold.delay(ctx.random()), hop);
    }
};

}  // namespace

void phold(Model& model) {
    add_padded<Node>(model, model.parameter<ObjectId>("objects", 1024, "Number of objects", 1));
    const Phold phold{
        model.parameter<std::uint32_t>("start-events", 1, "Events that each object starts with"),
        model.parameter("remote", 0.25, "Chance that an event goes to a random object", 0, 1),
        model.parameter("lookahead", 0.1, "Least delay", 0),
        model.parameter("mean", 1.0, "Mean delay", 0),
        model.flag("whole-delays", "Round delays down, which gives ties and zero delays"),
        Work(model)};
    if (phold.mean < phold.lookahead) throw UsageError("--mean must be at least --lookahead");
    if (phold.mean == phold.lookahead && phold.lookahead < (phold.whole_delays ? 1 : 1e-300)) {
        throw UsageError("with this --mean and --lookahead every delay is 0, so time would never advance");
    }
    model.set_lookahead(phold.whole_delays ? std::floor(phold.lookahead) : phold.lookahead);
    model.set_config(phold);
    model.set_default_end(1000);
}

}  // namespace lazywarp::models
