#include <numeric>

#include "tests/support/harness.hpp"

// Each statistic against a count from the log of what happened, at random end times and after a reset.
namespace lazywarp::test {
namespace {

/// Times that were not reached are `forever`.
struct Stay {
    Time arrives;
    Time duration;
    Time patience;
    Time begins = forever;
    Time leaves = forever;
};

struct Timetable {
    std::vector<Stay> stays;
    bool is_booked = false;
    Time reset = 0;
    Time end = 0;

    Timetable(Random& random, bool has_timeouts) {
        const bool is_whole = random.chance(0.3);
        const double load = random.uniform(0.5, 5);
        const auto draw = [&](double mean) {
            return is_whole ? std::floor(random.exponential(mean) + 0.5) : random.exponential(mean);
        };
        Time now = 0;
        while (stays.size() < 60) {
            now += draw(1);
            const Time duration = draw(load);
            const Time patience = has_timeouts && random.chance(0.5) ? draw(3) + 0.25 : forever;
            stays.push_back({now, duration, patience});
        }
        end = 1 + draw(40);
        if (random.chance(0.6)) reset = std::floor(random.uniform(0, end - 0.5)) + 0.5;
    }

    bool counts(Time time) const { return time >= reset && time < end; }
    Time overlap(Time from, Time to) const {
        return std::max(std::min(to, end) - std::max(from, reset), 0.0);
    }
    double sum(const std::function<double(const Stay&)>& term) const {
        return std::transform_reduce(stays.begin(), stays.end(), 0.0, std::plus(), term);
    }
    double mean_wait() const {
        const double served = sum([&](const Stay& stay) { return counts(stay.begins); });
        return sum([&](const Stay& stay) {
            return counts(stay.begins) ? (stay.begins - stay.arrives) / served : 0;
        });
    }
};

Stay& stay_of(Context& ctx, std::size_t number) { return ctx.config<Timetable*>()->stays[number]; }

struct Guest {
    std::size_t number;
    Time delay = 0;

    LW_PROCESS(ctx)
        if (ctx.config<Timetable*>()->is_booked) {
            delay = ctx.service_for(stay_of(ctx, number).duration);
            stay_of(ctx, number).leaves = ctx.now() + delay;
            stay_of(ctx, number).begins = ctx.now() + delay - stay_of(ctx, number).duration;
            return;
        }
        LW_WAIT(ctx.reserve(
            0, {.priority = static_cast<int>(number % 7) / 3 - 1, .timeout = stay_of(ctx, number).patience}));
        if (!ctx.timed_out()) {
            stay_of(ctx, number).begins = ctx.now();
            LW_WAIT(ctx.hold(stay_of(ctx, number).duration));
            LW_WAIT(ctx.release(0));
        }
        stay_of(ctx, number).leaves = ctx.now();
    LW_END
};

/// Even numbers take or wait, and odd ones give or notify. `leaves` is when a gift went through.
template <bool at_store>
struct Trader {
    std::size_t number;

    LW_PROCESS(ctx)
        if (number % 2 == 0) {
            LW_WAIT(at_store ? ctx.get(0, stay_of(ctx, number).patience)
                             : ctx.wait(0, stay_of(ctx, number).patience));
        } else {
            LW_WAIT(at_store ? ctx.put(0, number, stay_of(ctx, number).patience) : ctx.notify(0));
        }
        if (ctx.timed_out()) return;
        if (number % 2 == 0) {
            stay_of(ctx, number).begins = ctx.now();
        } else {
            stay_of(ctx, number).leaves = ctx.now();
        }
    LW_END
};

template <class Base, class Process>
struct Venue : Base {
    using Base::Base;

    static void start(Context& ctx) {
        const Timetable& table = *ctx.config<Timetable*>();
        for (std::size_t number = 0; number < table.stays.size(); ++number)
            ctx.spawn(0, Process{number}, table.stays[number].arrives);
        if (table.reset > 0) ctx.send(0, table.reset, 0);
    }
    void on(Context& ctx, int /*reset*/) {
        if constexpr (std::is_same_v<Base, Facility>) this->reset_statistics(ctx.now());
    }
    void finish(Report& report) const {
        Base::finish(report);
        report.sum("waiting", static_cast<double>(this->waiting()));
    }
};

template <class Object>
std::map<std::string, double> results_at(const Object& venue, Timetable& table) {
    std::ostringstream options;
    options << "--end " << std::setprecision(17) << table.end;
    const auto setup = [&](Model& model) {
        model.add(1, venue);
        model.set_config(&table);
    };
    return run_model(setup, options.str()).summary.results;
}

struct Observer {
    Tally tally;

    void start(Context& ctx) {
        for (const double value : ctx.config<std::vector<std::vector<double>>>()[ctx.self()])
            tally.add(value);
    }
    void finish(Report& report) const {
        report.mean("mean", tally);
        report.deviation("deviation", tally);
    }
};

}  // namespace

TEST(Statistics, OfFacilitiesAreThoseOfTheLogWhetherBookedOrReserved) {
    for (std::uint64_t seed = 0; seed < 400 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        Random random(seed, 0);
        Timetable table(random, seed % 2 == 0);
        table.is_booked = seed % 2 == 1;
        const std::uint32_t servers = 1 + random.below(4U);
        const auto results = results_at(Venue<Facility, Guest>(servers), table);
        const Time span = table.end - table.reset;
        const auto expect = [&](const char* name, const std::function<double(const Stay&)>& term) {
            EXPECT_NEAR(results.at(name), table.sum(term), 1e-9) << name;
        };
        expect("utilization",
               [&](const Stay& s) { return table.overlap(s.begins, s.leaves) / span / servers; });
        expect("throughput",
               [&](const Stay& s) { return (s.begins < forever && table.counts(s.leaves)) / span; });
        expect("mean_number", [&](const Stay& s) { return table.overlap(s.arrives, s.leaves) / span; });
        expect("waiting", [&](const Stay& s) {
            return s.arrives < table.end && std::min(s.begins, s.leaves) >= table.end;
        });
        EXPECT_NEAR(results.at("mean_wait"), table.mean_wait(), 1e-9);
    }
}

TEST(Statistics, OfStoresAndSignalsAreThoseOfTheLog) {
    for (std::uint64_t seed = 0; seed < 150 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        Random random(seed, 0);
        Timetable store(random, true);
        store.reset = 0;
        for (Stay& stay : store.stays)
            std::swap(stay.arrives, store.stays[random.below(store.stays.size())].arrives);
        Timetable signal = store;
        auto results = results_at(Venue<Store, Trader<true>>(1 + random.below(5U)), store);
        EXPECT_NEAR(results.at("mean_get_wait"), store.mean_wait(), 1e-9);
        EXPECT_NEAR(results.at("mean_items") * store.end, store.sum([&](const Stay& s) {
            return store.overlap(s.leaves, forever) - store.overlap(s.begins, forever);
        }),
                    1e-9);
        results = results_at(Venue<Signal, Trader<false>>(), signal);
        EXPECT_NEAR(results.at("mean_signal_wait"), signal.mean_wait(), 1e-9);
        EXPECT_EQ(results.at("notifications"),
                  signal.sum([&](const Stay& s) { return signal.counts(s.leaves); }));
    }
}

TEST(Statistics, OfTalliesAndLevelsKeepTheirSpreadBesideALargeMean) {
    for (const double mean : {0.0, 1e3, 1e6, 1e10, -1e12, 1e13}) {
        Random random(1, 0);
        std::vector<std::vector<double>> samples(4);
        std::vector<double> offsets;  // exact, as each is a difference of near values
        Level level;
        for (Time now = 0; offsets.size() < 100'000; ++now) {
            const std::size_t object = random.below(3U);
            const double value =
                samples[object].emplace_back(mean + random.normal(static_cast<double>(object), 1));
            offsets.push_back(value - mean);
            level.set(now, value);
        }
        const double centre = std::reduce(offsets.begin(), offsets.end()) / 1e5;
        const double squares = std::transform_reduce(offsets.begin(), offsets.end(), 0.0, std::plus(),
                                                     [&](double x) { return (x - centre) * (x - centre); });
        const auto setup = [&](Model& model) {
            model.add<Observer>(4);
            model.set_config(samples);
        };
        const auto results = expect_oracle_answer(setup, "", {.ranks = 3}).summary.results;
        const double rounding = 1e-12 + 1e-14 * std::abs(mean);
        EXPECT_NEAR(results.at("mean"), mean + centre, rounding) << mean;
        EXPECT_NEAR(results.at("deviation"), std::sqrt(squares / 99'999), 1e-12 + std::min(rounding, 0.01))
            << mean;
        EXPECT_NEAR(level.mean(1e5), mean + centre, 100 * rounding) << mean;
    }
}

TEST(Statistics, AHundredBookingsAtOnceCountAsTheirServicesPass) {
    Random random(0, 0);
    Timetable table(random, false);
    table.stays.assign(100, {0, 1, forever});
    table.is_booked = true;
    for (const auto& [reset, end, throughput, number] :
         {std::array{0.0, 10.5, 0.952, 95.238}, {10.5, 50.5, 1, 70}}) {
        table.reset = reset;
        table.end = end;
        const auto results = results_at(Venue<Facility, Guest>(), table);
        EXPECT_NEAR(results.at("throughput"), throughput, 0.001);
        EXPECT_NEAR(results.at("mean_number"), number, 0.001);
    }
}

}  // namespace lazywarp::test
