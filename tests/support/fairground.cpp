#include <lazywarp/lazywarp.hpp>

#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

// The objects repeat in this order.
enum Spot : ObjectId { ride, booth, stall, barrel, gong, kiosk, lawn, spots };

ObjectId any_spot(Spot spot, Context& ctx) {
    return ctx.random().below(ctx.object_count() / spots) * spots + spot;
}
ObjectId anywhere(Context& ctx) { return ctx.random().below(ctx.object_count()); }
Time some_time(Context& ctx) {
    return ctx.random().chance(0.8) ? ctx.random().below(5) * 0.25 : ctx.random().uniform();
}
ReserveOptions some_terms(Context& ctx) { return {ctx.random().below(3) - 1, 2 * some_time(ctx)}; }
bool has_got(const ProcessContext& ctx) { return !ctx.timed_out() && !ctx.interrupted() && !ctx.refused(); }

struct Prize {
    int size = 0;
    std::string label;
    LW_MEMBERS(size, label)
};

/// A plain object, which interrupts whoever it hears of.
struct Kiosk {
    int visits = 0;
    ProcessHandle last;

    void on(Context& ctx, ProcessHandle process) {
        if (last) ctx.interrupt(last, "a whistle");
        last = process;
        ++visits;
    }
};

/// It has no members, and a static handler.
struct Lawn {
    static void on(Context& ctx, ProcessHandle process) { ctx.interrupt(process, Prize{7, "a shout"}); }
};

struct Ride : Facility {
    explicit Ride(const Facility& facility) : Facility(facility) {}
    void finish(Report& report) const {
        Facility::finish(report);
        report.sum("preemptions", static_cast<double>(preemptions()));
        report.sum("refusals", static_cast<double>(refusals()));
        report.sum("still_there", static_cast<double>(held() + waiting()));
    }
};

struct Stall : Store {
    Stall() : Store(2) {}
    void finish(Report& report) const {
        Store::finish(report);
        report.sum("prizes_astray", -static_cast<double>(size()));
        report.sum("still_there", static_cast<double>(waiting()));
    }
};

struct Barrel : Container {
    Barrel() : Container(8, 4) {}
    void finish(Report& report) const {
        Container::finish(report);
        report.sum("drink_astray", 4 - amount());
        report.sum("still_there", static_cast<double>(waiting()));
    }
};

/// Waits for a few things at once, and accounts for the one that it gets.
struct Choose {
    std::vector<int> kinds;
    std::vector<ObjectId> places;
    ProcessHandle friendly;
    int kind = 0;
    ObjectId place = 0;

    ProcessContext::Request request(ProcessContext& ctx, int next) {
        constexpr std::array where{ride, booth, stall, stall, stall, barrel, barrel, gong, kiosk, lawn};
        kinds.push_back(next);
        const ObjectId at = places.emplace_back(any_spot(where.at(static_cast<std::size_t>(next)), ctx));
        const int size = ctx.random().below(3);
        const ReserveOptions terms = some_terms(ctx);
        if (next <= 1) return ctx.reserve(at, terms);
        if (next == 2) return ctx.put(at, Prize{size, "a bear"}, terms);
        if (next == 3) return ctx.get(at, terms);
        if (next == 4)
            return ctx.get_if(
                at, [size](const Prize& prize) { return prize.size == size; }, terms);
        if (next <= 6) return next == 5 ? ctx.take(at, 3, terms) : ctx.fill(at, 3, terms);
        if (next == 7) return ctx.wait(at, terms.timeout);
        if (next == 8)
            return ctx.until(
                at, [size](const Kiosk& k) { return k.visits % 3 == size; }, terms.timeout);
        return friendly ? ctx.join(friendly, terms.timeout) : ctx.hold(terms.timeout);
    }

    ProcessContext::Request requests(ProcessContext& ctx) {
        std::vector<ProcessContext::Request> list;
        for (int left = 1 + ctx.random().below(3); left > 0; --left)
            list.push_back(request(ctx, ctx.random().below(10)));
        return list.size() == 1 ? list[0] : ctx.first_of(list);
    }

    LW_PROCESS(ctx)
        LW_WAIT(requests(ctx));
        if (!has_got(ctx)) return ctx.give(-1);
        kind = kinds.at(kinds.size() == 1 ? 0 : static_cast<std::size_t>(ctx.winner()));
        place = places.at(kinds.size() == 1 ? 0 : static_cast<std::size_t>(ctx.winner()));
        if (kind < 9 && ctx.self() != place) throw Error("it is not where it has won");
        ctx.count("wins_" + std::to_string(kind));
        if (kind >= 2 && kind <= 4)
            ctx.count("prizes_astray", kind == 2 ? 1 : -(ctx.item<Prize>().label == "a bear"));
        if (kind == 5 || kind == 6) ctx.count("drink_astray", kind == 5 ? -3 : 3);
        if (kind > 1) return ctx.give(kind);
        LW_WAIT(ctx.hold_then(some_time(ctx), anywhere(ctx)));
        if (!ctx.preempted()) LW_WAIT(ctx.release(place));
        return ctx.give(kind);
    LW_END
    LW_MEMBERS(kinds, places, friendly, kind, place)
};

struct Wander {
    int steps = 0;

    LW_PROCESS(ctx)
        if (steps == 0) return;
        LW_WAIT(ctx.hold_then(some_time(ctx), anywhere(ctx)));
        if (ctx.interrupted()) return ctx.tally("time_left", ctx.time_left());
        LW_WAIT(ctx.call(Wander{steps - 1}));
    LW_END
};

struct Repair {
    LW_PROCESS(ctx)
        LW_WAIT(ctx.visit(any_spot(ctx.random().chance(0.5) ? ride : booth, ctx)));
        if (ctx.here<Ride>().servers() == 0) return;
        LW_WAIT(ctx.add_servers(ctx.self(), -1));
        LW_WAIT(ctx.hold(some_time(ctx)));
        LW_WAIT(ctx.add_servers(ctx.self(), 1));
    LW_END
};

struct Visitor {
    int steps = 0;
    std::string diary = "-";
    ProcessHandle child{};
    int deed = 0;

    LW_PROCESS(ctx)
        ctx.level("visitors", 1);
        for (; steps > 0; --steps) {
            deed = ctx.random().below(12);
            if (deed < 6) {
                LW_WAIT(ctx.call(Choose{{}, {}, child}));
                diary += std::to_string(ctx.result<int>());
            } else if (deed == 6) {
                LW_WAIT(ctx.use(any_spot(ctx.random().chance(0.7) ? ride : booth, ctx), 2 * some_time(ctx),
                                some_terms(ctx)));
            } else if (deed == 7) {
                LW_WAIT(ctx.call(Wander{3}));
            } else if (deed == 8) {
                child = ctx.fork(anywhere(ctx), Visitor{std::min(steps / 3, 3)}, some_time(ctx));
                ctx.send(any_spot(kiosk, ctx), some_time(ctx), child);
            } else if (deed == 9) {
                LW_WAIT(ctx.join_all({ctx.fork(ctx.self(), Wander{2}), ctx.fork(anywhere(ctx), Repair{})},
                                     3 * some_time(ctx)));
            } else {
                ctx.send(any_spot(deed == 10 ? kiosk : lawn, ctx), some_time(ctx), ctx.me());
                LW_WAIT(ctx.notify(any_spot(gong, ctx)));
            }
            if (ctx.interrupted()) ctx.count("interrupts");
            if (ctx.interrupted() && ctx.has<Prize>()) diary += ctx.cause<Prize>().label.substr(2);
            if (ctx.interrupted() && ctx.has<std::string>()) diary += ctx.cause<std::string>().substr(2);
            if (diary.size() > 20) ctx.log(std::exchange(diary, "-"));
        }
        ctx.level("visitors", -1);
        ctx.count("gone_home");
    LW_END
    LW_MEMBERS(steps, diary, child, deed)
};

}  // namespace

void fairground(Model& model) {
    const int steps = model.parameter("steps", 200, "", 1);
    for (int left = model.parameter("fields", 4, "", 1); left > 0; --left) {
        const Preemption preemption = left % 2 == 0 ? Preemption::resume : Preemption::restart;
        model.add("ride " + std::to_string(left),
                  Ride(Facility(2, {.preemption = preemption, .capacity = 4})));
        model.add(1, Ride(Facility(1)));
        model.add<Stall>();
        model.add<Barrel>();
        model.add<Signal>();
        model.add<Kiosk>();
        model.add<Lawn>();
    }
    for (ObjectId at = 0; at < model.object_count(); ++at) {
        model.spawn(at, Visitor{.steps = steps, .child = model.fork(at, Visitor{steps / 2}, 0.5)});
    }
}

}  // namespace lazywarp::test
