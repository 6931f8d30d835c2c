#include <lazywarp/lazywarp.hpp>
#include <numeric>

#include "models/grid.hpp"
#include "models/models.hpp"
#include "models/work.hpp"

// The networks of Prasad and Cao (2003, section 5): each object passes a message to one of its two outputs.
namespace lazywarp::models {
namespace {

struct Relay {
    /// For each of the two outputs, a permutation. The first is one long cycle or the rows of the torus.
    std::array<std::vector<ObjectId>, 2> outputs;
    Work work;
};

struct Baton {};

struct RelayNode {
    std::array<ObjectId, 2> outputs{};
    Time service = 0;
    std::uint64_t hops = 0;

    void start(Context& ctx) {
        const auto& relay = ctx.config<Relay>();
        outputs = {relay.outputs[0][ctx.self()], relay.outputs[1][ctx.self()]};
        // Every path leads to object 0, and it takes time, so no message can circle for ever at one instant.
        service = ctx.self() > 0 && ctx.random().chance(0.1) ? 0 : 5 * (1 - ctx.random().uniform());
        ctx.send(ctx.self(), service, Baton{});
    }

    void on(Context& ctx, Baton baton) {
        ctx.config<Relay>().work();
        if (ctx.now() >= Context::warm_up()) ++hops;
        ctx.send(outputs[ctx.random().below(2U)], service, baton);
    }

    void finish(Report& report) const { report.sum("hops", static_cast<double>(hops)); }
};

/// Sattolo's shuffle, which gives one cycle through all objects.
std::vector<ObjectId> random_cycle(ObjectId objects, Random random) {
    std::vector<ObjectId> next(objects);
    std::iota(next.begin(), next.end(), 0);
    for (ObjectId index = objects - 1; index > 0; --index) std::swap(next[index], next[random.below(index)]);
    return next;
}

}  // namespace

void relay(Model& model) {
    const bool is_torus =
        model.choice("topology", {"torus", "random"}, "Where the two outputs lead") == "torus";
    const auto objects = model.parameter<ObjectId>("objects", 10'000, "Number of objects", 1, 1 << 30);
    Relay relay{{}, Work(model)};
    if (is_torus) {
        const ObjectId width = objects / rows_for(objects);
        for (ObjectId id = 0; id < objects; ++id) {
            relay.outputs[0].push_back(id - id % width + (id + 1) % width);
            relay.outputs[1].push_back((id + width) % objects);
        }
    } else {
        for (std::uint64_t output = 0; output < 2; ++output)
            relay.outputs[output] = random_cycle(objects, Random(model.seed(), ~output));
    }
    model.set_config(std::move(relay));
    model.add<RelayNode>(objects);
    model.set_default_end(objects <= 100'000 ? 100 : 10);
}

}  // namespace lazywarp::models
