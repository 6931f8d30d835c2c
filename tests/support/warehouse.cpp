#include <array>
#include <deque>
#include <lazywarp/lazywarp.hpp>
#include <numeric>

#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

// The objects repeat in this order.
enum Site : ObjectId { hoard, slab, dock, counter, bin, sites };

struct Plan {
    int crowd;
    Shared<std::uint64_t> ledger;
};
struct Crate {
    std::uint64_t mark;
    std::string label;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & mark & label;
        // clang-format on
    }
};
struct Look {};
struct Skip {};

ObjectId any_site(Site site, Context& ctx) {
    return ctx.random().below(ctx.object_count() / sites) * sites + site;
}
Time short_delay(Context& ctx) { return 0.125 + ctx.random().below(6) * 0.125; }
double folded(std::uint64_t hash) { return static_cast<double>(hash % 1'000'003); }
std::uint64_t mixed(std::uint64_t hash, std::uint64_t more) { return hash * 1'099'511'628'211 + more; }

/// Sends a crate on, by way of a `const` handler, a static one, or neither.
void pass_on(Context& ctx, std::uint64_t mark) {
    const ObjectId next = any_site(mark % 3 == 0 ? slab : hoard, ctx);
    switch (ctx.random().below(4)) {
    case 0:
        return void(ctx.send(next, short_delay(ctx), Look{}));
    case 1:
        return void(ctx.send(next, short_delay(ctx), Skip{}));
    default:
        ctx.send(next, short_delay(ctx), Crate{mark, std::string(mark % 40, 'c')});
    }
}

/// Grows from nothing to a few kilobytes and shrinks again, over and over.
struct Hoard {
    std::deque<std::uint64_t> items;
    bool is_growing = true;

    std::uint64_t hash() const { return std::accumulate(items.begin(), items.end(), 7ULL, mixed); }

    static void start(Context& ctx) {
        for (std::uint64_t mark = 0; mark < 8; ++mark) pass_on(ctx, mark);
    }
    void on(Context& ctx, const Crate& crate) {
        for (std::uint64_t step = 0; step < 16; ++step)
            is_growing ? items.push_back(crate.mark + crate.label.size() + step) : items.pop_front();
        if (items.empty() || items.size() == 256) is_growing = items.empty();
        std::uint64_t mark = hash();
        if (const auto ledger = ctx.config<Plan>().ledger; ledger && mark % 16 == 0)
            mark += ctx.write(ledger) += mark % 100;
        if (mark % 64 == 1) ctx.print(std::to_string(items.size()) + " items");
        pass_on(ctx, mark);
    }
    void on(Context& ctx, Look /*look*/) const { pass_on(ctx, hash()); }
    static void on(Context& ctx, Skip /*skip*/) { pass_on(ctx, ctx.self()); }
    void finish(Report& report) const { report.sum("hoards", folded(hash())); }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & items & is_growing;
        // clang-format on
    }
};

struct Slab {
    std::array<std::uint64_t, 200> cells{};

    std::uint64_t hash() const { return std::accumulate(cells.begin(), cells.end(), 7ULL, mixed); }

    void on(Context& ctx, const Crate& crate) {
        cells.at(ctx.random().below(cells.size())) += crate.mark;
        pass_on(ctx, hash());
    }
    void on(Context& ctx, Look /*look*/) const { pass_on(ctx, hash()); }
    static void on(Context& ctx, Skip /*skip*/) { pass_on(ctx, ctx.self()); }
    void finish(Report& report) const { report.sum("slabs", folded(hash())); }
};

/// Has members of its own beside its line.
struct Counter : Facility {
    std::vector<std::uint64_t> served;

    void finish(Report& report) const {
        Facility::finish(report, "counter_");
        report.sum("counters", folded(std::accumulate(served.begin(), served.end(), waiting(), mixed)));
        report.sum("timeouts", static_cast<double>(timeouts()));
    }

    template <class Archive>
    void serialize(Archive& archive, unsigned version) {
        Facility::serialize(archive, version);
        // clang-format off
        archive & served;
        // clang-format on
    }
};

struct Driver {
    ObjectId place = 0;
    std::uint64_t trips = 0;

    LW_PROCESS(ctx)
        for (;; ++trips) {
            place = any_site(ctx.random().chance(0.5) ? dock : counter, ctx);
            LW_WAIT(ctx.reserve(
                place, {.priority = ctx.random().chance(0.1) ? 1 : 0, .timeout = 24 * short_delay(ctx)}));
            if (ctx.timed_out()) continue;
            LW_WAIT(ctx.hold(short_delay(ctx)));
            if (place % sites == counter) ctx.here<Counter>().served.push_back(trips + ctx.self());
            LW_WAIT(ctx.release(place));
            if (ctx.random().chance(0.7)) {
                LW_WAIT(ctx.put(any_site(bin, ctx), trips, 1));
            } else {
                LW_WAIT(ctx.get(any_site(bin, ctx), 1));
                if (!ctx.timed_out()) trips += ctx.item<std::uint64_t>();
            }
        }
    LW_END
};

struct Dock : Facility {
    static void start(Context& ctx) {
        for (int left = ctx.config<Plan>().crowd; left > 0; --left) ctx.spawn(ctx.self(), Driver{});
    }
    void finish(Report& report) const {
        Facility::finish(report, "dock_");
        report.maximum("longest_line", static_cast<double>(waiting()));
    }
};

}  // namespace

void warehouse(Model& model) {
    for (int left = model.parameter("aisles", 4, "", 1); left > 0; --left) {
        model.add<Hoard>();
        model.add<Slab>();
        model.add<Dock>();
        model.add<Counter>();
        model.add(1, Store(20));
    }
    Plan plan{model.parameter("crowd", 60, "", 0), {}};
    if (model.flag("ledger", "")) plan.ledger = model.make(std::uint64_t{0}, 0);
    model.set_config(plan);
    if (model.flag("promise", "")) model.set_lookahead(0.125);
    model.set_default_end(40);
}

}  // namespace lazywarp::test
