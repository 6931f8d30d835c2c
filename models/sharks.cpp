#include "models/models.hpp"
#include "models/ocean.hpp"

// Sharks World (Ghosh and Fujimoto 1991, section 5). A sector is an object, and a shark entering it is an
// event.
namespace lazywarp::models {
namespace {

using Schools = std::vector<Shared<School>>;

/// The fish are in space-time memory.
struct SharingSector {
    static void start(Context& ctx) { ctx.config<Ocean>().release_sharks(ctx); }

    static void on(Context& ctx, const Passage& entry) {
        const auto& ocean = ctx.config<Ocean>();
        ocean.cross(ctx, entry, [&](const Passage& near) {
            const auto school = ctx.config<Schools>()[ocean.sector_of(near)];
            const auto bites = ocean.bites(near, ctx.read(school));
            if (!bites.empty()) ctx.write(school).suffer(bites);
        });
    }
};

struct Request {
    Passage near;
    ObjectId asker;
};

struct Reply {
    Passage near;
    School school;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & near & school;
        // clang-format on
    }
};

/// Each sector keeps its own fish, and others pull them by messages.
struct PullingSector : School {
    void start(Context& ctx) {
        fish = ctx.config<Ocean>().schools[ctx.self()].fish;
        ctx.config<Ocean>().release_sharks(ctx);
    }

    void on(Context& ctx, const Passage& entry) {
        const auto& ocean = ctx.config<Ocean>();
        ocean.cross(ctx, entry, [&](const Passage& near) {
            if (ocean.sector_of(near) == ctx.self()) return suffer(ocean.bites(near, *this));
            ctx.send(ocean.sector_of(near), 0, Request{near, ctx.self()});
        });
    }

    void on(Context& ctx, const Request& request) const {
        if (!fish.empty()) ctx.send(request.asker, 0, Reply{request.near, *this});
    }

    static void on(Context& ctx, const Reply& reply) {
        const auto& ocean = ctx.config<Ocean>();
        const auto bites = ocean.bites(reply.near, reply.school);
        if (!bites.empty()) ctx.send(ocean.sector_of(reply.near), 0, bites);
    }

    void on(Context& /*ctx*/, const std::vector<Bite>& bites) { suffer(bites); }
};

}  // namespace

void sharks(Model& model) {
    const bool shares =
        model.choice("sharing", {"stm", "messages"}, "How a sector learns of its neighbours' fish") == "stm";
    Ocean ocean(model);
    if (shares) {
        Schools schools;
        for (const School& school : ocean.schools)
            schools.push_back(model.make(school, model.add<SharingSector>()));
        model.set_config(std::move(schools));
    } else {
        model.add<PullingSector>(ocean.schools.size());
    }
    model.set_config(std::move(ocean));
    model.set_default_end(50'000);
}

}  // namespace lazywarp::models
