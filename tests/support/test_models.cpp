#include "tests/support/test_models.hpp"

#include <lazywarp/lazywarp.hpp>
#include <numeric>

#include "models/work.hpp"

namespace lazywarp::test {
namespace {

struct Rumour {
    std::string text;
    std::map<std::string, int> tellers;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & text & tellers;
        // clang-format on
    }
};

struct Nudge {
    char grade;  // padding follows
    double weight;
};

struct Poll {
    std::array<std::uint32_t, 9> votes;
};

struct Villager {
    std::map<std::string, int> heard;
    std::string last;
    Tally weights;

    static void start(Context& ctx) {
        ctx.send(ctx.self(), ctx.random().below(2), Rumour{std::to_string(ctx.self()), {}});
    }

    void on(Context& ctx, Rumour rumour) {
        const int times = ++heard[rumour.text.substr(0, 1)];
        rumour.text = (last + rumour.text).substr(static_cast<std::size_t>(times) % (last.size() + 1), 24);
        last = std::to_string(times * 7) + rumour.text.substr(0, 5);
        ++rumour.tellers[std::to_string(ctx.self() % 4)];
        const auto anyone = [&] { return ctx.random().below(ctx.object_count()); };
        for (int left = (times + rumour.text.back()) % 4; left > 0; --left) {
            const ObjectId target = anyone();
            ctx.send(target, ctx.random().below(3) * 0.25,
                     Nudge{rumour.text.front(), ctx.random().uniform()});
        }
        const ObjectId target = anyone();
        ctx.send(target, times % 3 == 0 ? 0 : ctx.random().exponential(1), rumour);
        ctx.record("rumours", {{"time", ctx.now()}, {"teller", ctx.self()}, {"text", rumour.text}});
    }

    void on(Context& ctx, const Nudge& nudge) {
        weights.add(nudge.weight);
        last += nudge.grade;
        last = last.substr(last.size() / 3);
        if (nudge.weight > 0.97) ctx.print(std::to_string(ctx.self()) + " heard " + last);
    }

    void finish(Report& report) const {
        report.sum("topics", static_cast<double>(heard.size()));
        report.mean("weight", weights);
        report.deviation("weight_deviation", weights);
    }

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & heard & last & weights;
        // clang-format on
    }
};

struct Crier {
    std::uint32_t checksum = 0;
    Level load;

    void on(Context& ctx, const Rumour& rumour) {
        for (const auto& [teller, times] : rumour.tellers)
            checksum = checksum * 31 + static_cast<std::uint32_t>(times);
        Poll poll{};
        poll.votes.back() = checksum;
        load.add(ctx.now(), 1);
        ctx.send(ctx.self(), 0.125 * (checksum % 4), poll);
        ctx.send((checksum + ctx.random().below(ctx.object_count())) % ctx.object_count(), 0.5, rumour);
    }
    void on(Context& /*ctx*/, const Nudge& nudge) { checksum += static_cast<std::uint32_t>(nudge.grade); }
    void on(Context& ctx, const Poll& poll) {
        checksum ^= poll.votes.back() >> 1;
        load.add(ctx.now(), -1);
    }

    void finish(Report& report) const {
        report.maximum("checksum", checksum);
        report.mean("load", load);
        report.record("criers", {{"id", report.self()}, {"checksum", checksum}});
    }
};

struct Link {
    std::int64_t last = -1;

    static void start(Context& ctx) {
        if (ctx.self() == 0) ctx.send(0, 1, std::int64_t{0});
    }
    void on(Context& ctx, std::int64_t step) {
        if (step != (last < 0 ? ctx.self() : last + ctx.object_count()))
            throw std::logic_error("out of order");
        last = step;
        if (step + 1 < ctx.config<std::int64_t>())
            ctx.send((ctx.self() + 1) % ctx.object_count(), 0, step + 1);
    }
    void finish(Report& report) const { report.maximum("last", static_cast<double>(last)); }
};

struct Depot {
    using Parcel = std::vector<std::uint8_t>;
    std::uint64_t total = 0;

    static void start(Context& ctx) {
        ctx.send(ctx.self(), 0, std::uint64_t{1});
        if (ctx.self() == 0) ctx.send(0, 0.5, Parcel(ctx.config<std::size_t>(), 1));
    }
    void on(Context& ctx, std::uint64_t letter) {
        total += letter;
        const ObjectId target = ctx.random().below(ctx.object_count());
        ctx.send(target, ctx.random().exponential(0.1), letter + 1);
    }
    void on(Context& ctx, Parcel parcel) {
        total = std::accumulate(parcel.begin(), parcel.end(), total);
        parcel.back() = static_cast<std::uint8_t>(total);
        ctx.send((ctx.self() + 1) % ctx.object_count(), 1, parcel);
    }
    void finish(Report& report) const { report.sum("total", static_cast<double>(total)); }
};

struct Drip {};

struct Drain {
    std::uint64_t drips = 0;

    void on(Context& ctx, Drip /*drip*/) {
        ctx.config<models::Work>()();
        ++drips;
    }
    void finish(Report& report) const { report.sum("drips", static_cast<double>(drips)); }
};

struct Tap {
    static void start(Context& ctx) { ctx.send(ctx.self(), 0, Drip{}); }
    static void on(Context& ctx, Drip drip) {
        ctx.send(0, 0.01, drip);
        ctx.send(ctx.self(), ctx.random().exponential(0.01), drip);
    }
};

struct Stray {};

struct Blunderer {
    static void start(Context& ctx) {
        if (ctx.config<std::string>() == "start" && ctx.self() >= 3) throw std::runtime_error("no start");
        ctx.send(ctx.self(), 0.5, Drip{});
    }
    static void on(Context& ctx, Drip drip) {
        const ObjectId target = ctx.random().below(ctx.object_count());
        ctx.send(target, ctx.random().exponential(1), drip);
        if (ctx.self() == 0) ctx.print("at " + std::to_string(ctx.now()));
        if (ctx.self() != 5 || ctx.now() < 20) return;
        const auto& fault = ctx.config<std::string>();
        if (fault == "throw") throw std::runtime_error("the valve is stuck");
        if (fault == "target") ctx.send(99, 1, drip);
        if (fault == "negative") ctx.send(0, -1, drip);
        if (fault == "nan") ctx.send(0, std::nan(""), drip);
        if (fault == "unhandled") ctx.send(0, 1, Stray{});
        if (fault == "config") ctx.config<Stray>();
    }
    static void finish(Report& report) {
        if (report.config<std::string>() == "finish" && report.self() >= 3)
            throw std::runtime_error("no finish");
    }
};

}  // namespace

void gossip(Model& model) {
    const auto objects = model.parameter<std::size_t>("objects", 40, "", 4);
    model.add<Villager>(objects / 2);
    model.add<Crier>(objects / 4);
    model.add<Villager>(objects / 4);
    model.place([](ObjectId id, std::size_t parts) { return id / 3 % parts; });
    model.set_default_end(100);
}

void chain(Model& model) {
    model.set_config(model.parameter<std::int64_t>("length", 100'000, ""));
    model.add<Link>(model.parameter<std::size_t>("objects", 6, ""));
}

void parcels(Model& model) {
    model.set_config(model.parameter<std::size_t>("bytes", 10'000'000, "", 1));
    model.add<Depot>(3);
    model.set_default_end(7);
}

void flood(Model& model) {
    model.set_config(models::Work(model));
    model.add<Drain>();
    model.add<Tap>(model.parameter<std::size_t>("taps", 3, ""));
    model.set_default_end(100);
}

void faulty(Model& model) {
    model.set_config(model.choice(
        "fault", {"none", "throw", "target", "negative", "nan", "unhandled", "config", "start", "finish"},
        ""));
    model.add<Blunderer>(8);
    model.set_default_end(50);
}

}  // namespace lazywarp::test
