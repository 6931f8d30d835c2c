#include <lazywarp/lazywarp.hpp>

#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

/// Sites on a ring. Each has a gate, an office and a counter, which form a group. Their ids lie far apart,
/// so that no simple placement keeps a group whole.
struct Campus {
    ObjectId sites;
    /// Of the link within each pair of sites.
    Time short_delay;
    /// If it is above 0, gates also send to gates that they have no link to.
    Time lookahead;
    /// A gate stops the run when it has had this many letters, unless that is 0.
    int last_letter;

    ObjectId gate_of(ObjectId id) const { return id % sites; }
    ObjectId office_of(ObjectId id) const { return gate_of(id) + sites; }
    ObjectId counter_of(ObjectId id) const { return gate_of(id) + 2 * sites; }

    std::vector<Model::Link> links_from(ObjectId id) const {
        if (id != gate_of(id)) return {};
        const ObjectId partner = id ^ 1;
        // The ring's links are slower one way than the other.
        return {{partner, short_delay}, {(id + 2) % sites, 1}, {(id + sites - 2) % sites, 1.5}};
    }
};

struct CampusLetter {
    std::uint64_t history = 0;
};

struct CampusHelper {
    LW_PROCESS(ctx)
        LW_WAIT(ctx.use(ctx.config<Campus>().counter_of(ctx.self()), ctx.random().exponential(0.1)));
        if (ctx.interrupted()) ctx.count("interrupts");
    LW_END
};

struct CampusErrand {
    ProcessHandle helper;

    LW_PROCESS(ctx)
        helper = ctx.fork(ctx.config<Campus>().office_of(ctx.self()), CampusHelper{});
        LW_WAIT(ctx.hold_then(ctx.random().exponential(0.2), ctx.config<Campus>().gate_of(ctx.self())));
        if (ctx.interrupted()) ctx.interrupt(helper);
        LW_WAIT(ctx.join(helper));
        ctx.count("joins");
    LW_END
};

struct CampusOffice {
    ProcessHandle errand;

    void on(Context& ctx, CampusLetter letter) {
        if (errand && letter.history % 2 == 0) ctx.interrupt(errand);
        errand = ctx.fork(ctx.config<Campus>().counter_of(ctx.self()), CampusErrand{});
    }
};

struct CampusGate {
    std::uint64_t history = 0;
    int letters = 0;

    static void start(Context& ctx) {
        for (const Model::Link& link : ctx.config<Campus>().links_from(ctx.self()))
            ctx.send(link.to, link.least_delay, CampusLetter{ctx.self()});
    }

    void on(Context& ctx, CampusLetter letter) {
        const auto& campus = ctx.config<Campus>();
        Random& random = ctx.random();
        history = history * 31 + letter.history + 1;
        ++letters;
        if (letters == campus.last_letter) ctx.stop();
        if (random.chance(0.05)) ctx.log("history " + std::to_string(history));
        if (random.chance(0.2)) ctx.send(campus.office_of(ctx.self()), 0, CampusLetter{history});

        // Many letters take just the least delay, where a bound that is too wide shows first.
        const Time extra = random.chance(0.5) ? 0 : random.exponential(0.3);
        if (campus.lookahead > 0 && random.chance(0.2)) {
            const ObjectId stranger = (ctx.self() + 3) % campus.sites;
            ctx.send(stranger, campus.lookahead + extra, CampusLetter{history});
            return;
        }
        const std::vector<Model::Link> links = campus.links_from(ctx.self());
        const Model::Link& link = links[random.below(links.size())];
        ctx.send(link.to, link.least_delay + extra, CampusLetter{history});
    }

    void finish(Report& report) const { report.sum("histories", static_cast<double>(history % 1000)); }
};

}  // namespace

void campus(Model& model) {
    const Campus& campus = model.set_config(
        Campus{2 * model.parameter("pairs", ObjectId{6}, "", 3), model.parameter("short-delay", 0.05, "", 0),
               model.parameter("lookahead", 0.0, "", 0), model.parameter("last-letter", 0, "", 0)});
    model.add<CampusGate>(campus.sites);
    model.add<CampusOffice>(campus.sites);
    model.add(campus.sites, Facility(1));
    model.link([&campus](ObjectId id) { return campus.links_from(id); });
    model.group([&](ObjectId id) { return campus.gate_of(id); });
    if (campus.lookahead > 0) model.set_lookahead(campus.lookahead);
    model.set_default_end(15);
}

}  // namespace lazywarp::test
