#include <lazywarp/lazywarp.hpp>

#include "tests/support/test_models.hpp"

namespace lazywarp::test {
namespace {

// The objects repeat in this order.
enum Role : ObjectId { machine, shelf, bell, watchdog, roles };

ObjectId any_with(Role role, Context& ctx) {
    return ctx.random().below(ctx.object_count() / roles) * roles + role;
}
Time coarse_delay(Context& ctx) { return ctx.random().below(5) * 0.25; }

struct Bark {};

/// Barks unless it is fed in time.
struct Watchdog {
    EventHandle bark;
    EventHandle distant_bark;
    int barks = 0;
    int retracted = 0;

    void feed(Context& ctx) {
        EventHandle copy = bark;
        retracted += ctx.retract(bark) ? 1 : 0;
        if (ctx.random().chance(0.2)) ctx.retract(copy);
        ctx.retract(distant_bark);
        bark = ctx.send(ctx.self(), 3 * coarse_delay(ctx), Bark{});
        distant_bark = ctx.send(ctx.self(), 1e6, Bark{});
    }
    void on(Context& /*ctx*/, Bark /*bark*/) { ++barks; }
    void finish(Report& report) const {
        report.sum("barks", barks);
        report.sum("retracted", retracted);
    }
};

struct Porter {
    std::string parcel;

    LW_PROCESS(ctx)
        LW_WAIT(ctx.put(any_with(shelf, ctx), parcel, 2));
        if (ctx.timed_out()) return;
        LW_WAIT(ctx.notify(any_with(bell, ctx)));
    LW_END

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & parcel;
        // clang-format on
    }
};

struct Worker {
    ObjectId place = 0;
    std::string diary = "-";

    LW_PROCESS(ctx)
        for (;; diary.erase(0, diary.size() / 4 + diary.size() / 30 * 20)) {
            place = any_with(machine, ctx);
            LW_WAIT(ctx.reserve(place, {.priority = diary.back() % 3, .timeout = coarse_delay(ctx)}));
            diary += ctx.timed_out() ? "t" : "r";
            if (!ctx.timed_out()) {
                ctx.spawn(any_with(watchdog, ctx), Porter{diary}, 0.5);
                LW_WAIT(ctx.hold_then(coarse_delay(ctx), any_with(watchdog, ctx)));
                ctx.here<Watchdog>().feed(ctx);
                LW_WAIT(ctx.release(place));
            }
            LW_WAIT(ctx.get(any_with(shelf, ctx), 0.5));
            if (!ctx.timed_out()) diary += ctx.item<std::string>().substr(0, 12);
            LW_WAIT(ctx.wait(any_with(bell, ctx), ctx.random().exponential(0.5)));
            if (ctx.random().chance(0.05)) ctx.print(diary);
        }
    LW_END

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & place & diary;
        // clang-format on
    }
};

struct Machine : Facility {
    Machine() : Facility(2) {}

    static void start(Context& ctx) {
        for (int i = 0; i < 6; ++i) ctx.spawn(any_with(bell, ctx), Worker{});
    }
};

}  // namespace

void workshop(Model& model) {
    for (int left = model.parameter("bays", 8, "", 1); left > 0; --left) {
        model.add<Machine>();
        model.add(1, Store(2));
        model.add<Signal>();
        model.add<Watchdog>();
    }
    model.set_default_end(100);
}

}  // namespace lazywarp::test
