#include "core/numbers/portable_math.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

constexpr int draws = 100'000;

/// The Kolmogorov-Smirnov test at a level of about 1e-4.
void expect_distribution(const std::function<double(Random&)>& draw,
                         const std::function<double(double)>& cdf) {
    Random random(1, 2);
    std::vector<double> sample(draws);
    for (double& value : sample) value = draw(random);
    std::sort(sample.begin(), sample.end());
    double distance = 0;
    for (std::size_t i = 0; i < sample.size(); ++i) {
        distance = std::max(distance, std::abs(cdf(sample[i]) - static_cast<double>(i) / draws));
    }
    EXPECT_LT(distance, 2.2 / std::sqrt(draws));
}

template <class Draw>
void expect_moments(Draw draw, double mean, double variance) {
    Random random(3, 4);
    Tally tally;
    for (int i = 0; i < draws; ++i) tally.add(static_cast<double>(draw(random)));
    EXPECT_NEAR(tally.mean(), mean, 4.5 * std::sqrt(variance / draws));
    EXPECT_NEAR(tally.variance(), variance, 0.06 * variance);
}

struct StreamLog {
    std::function<void(Context&, std::size_t)> draw;
    std::size_t each;
};

struct StreamUser {
    std::size_t number;

    LW_PROCESS(ctx)
        ctx.config<StreamLog>().draw(ctx, number);
    LW_END
};

struct StreamOwner {
    static void start(Context& ctx) {
        ctx.config<StreamLog>().draw(ctx, 0);
        for (std::size_t number = 1; number < ctx.config<StreamLog>().each; ++number)
            ctx.spawn(ctx.self(), StreamUser{number});
    }
};

double normal_cdf(double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; }

}  // namespace

TEST(Random, ContinuousDistributionsFollowTheirLaws) {
    expect_distribution([](Random& r) { return r.uniform(2, 6); }, [](double x) { return (x - 2) / 4; });
    expect_distribution([](Random& r) { return r.exponential(3); },
                        [](double x) { return 1 - std::exp(-x / 3); });
    expect_distribution([](Random& r) { return r.normal(1, 2); },
                        [](double x) { return normal_cdf((x - 1) / 2); });
    expect_distribution([](Random& r) { return r.weibull(2, 3); },
                        [](double x) { return 1 - std::exp(-x * x / 9); });
    expect_distribution([](Random& r) { return r.gamma(2, 1); },
                        [](double x) { return 1 - std::exp(-x) * (1 + x); });
    expect_distribution([](Random& r) { return r.gamma(0.5, 1); },
                        [](double x) { return std::erf(std::sqrt(x)); });
    expect_distribution([](Random& r) { return r.triangular(0, 1, 4); },
                        [](double x) { return x < 1 ? x * x / 4 : 1 - (4 - x) * (4 - x) / 12; });
    expect_moments([](Random& r) { return r.lognormal(5, 2); }, 5, 4);
}

TEST(Random, ExponentialHasItsTail) {
    Random random(5, 6);
    int beyond = 0;
    for (int i = 0; i < 4'000'000; ++i) beyond += random.exponential(1) > 9 ? 1 : 0;
    EXPECT_NEAR(beyond, 4e6 * std::exp(-9), 90);
}

TEST(Random, DiscreteDistributionsHaveTheirMoments) {
    expect_moments([](Random& r) { return r.below(10); }, 4.5, 8.25);
    expect_moments([](Random& r) { return r.chance(0.3); }, 0.3, 0.21);
    expect_moments([](Random& r) { return r.geometric(0.2); }, 4, 20);
    expect_moments([](Random& r) { return r.weighted(std::array{1.0, 0.0, 3.0}); }, 1.5, 0.75);
    for (const double mean : {0.5, 17.0, 60.0, 1e6})
        expect_moments([&](Random& r) { return r.poisson(mean); }, mean, mean);
    EXPECT_EQ(Random(1, 1).geometric(1), 0U);
}

TEST(Random, NeighbouringStreamsAndSeedsAreUncorrelated) {
    std::uint64_t n = 0;
    const auto centred = [](std::uint64_t seed, std::uint64_t stream) {
        return Random(seed, stream).uniform() - 0.5;
    };
    expect_moments(
        [&](Random&) {
            ++n;
            return centred(1, n) * centred(1, n + 1);
        },
        0, 1.0 / 144);
    expect_moments(
        [&](Random&) {
            ++n;
            return centred(n, 1) * centred(n + 1, 0);
        },
        0, 1.0 / 144);
}

TEST(Random, RefusesArgumentsOutsideTheDomain) {
    Random random(1, 1);
    EXPECT_THROW(random.below(0), std::invalid_argument);
    EXPECT_THROW(random.exponential(-1), std::invalid_argument);
    EXPECT_THROW(random.poisson(std::nan("")), std::invalid_argument);
    EXPECT_THROW(random.gamma(0, 1), std::invalid_argument);
    EXPECT_THROW(random.weighted({}), std::invalid_argument);
    EXPECT_THROW(random.uniform(5, 1), std::invalid_argument);
    EXPECT_THROW(random.chance(30), std::invalid_argument);
    EXPECT_THROW(random.chance(-0.01), std::invalid_argument);
    for (const double bad : {std::nan(""), forever}) {
        for (const auto& draw : std::initializer_list<std::function<void()>>{
                 [&] { random.uniform(0, bad); }, [&] { random.uniform(-bad, 0); },
                 [&] { random.chance(bad); }, [&] { random.normal(bad, 1); }, [&] { random.normal(0, bad); },
                 [&] { random.lognormal(bad, 1); }, [&] { random.lognormal(1, bad); },
                 [&] { random.gamma(bad, 1); }, [&] { random.gamma(1, bad); },
                 [&] { random.weibull(1, bad); }, [&] { random.triangular(0, 1, bad); },
                 [&] { random.poisson(bad); }, [&] { random.geometric(bad); },
                 [&] {
                     random.weighted(std::array{1.0, bad});
                 }})
            EXPECT_THROW(draw(), std::invalid_argument);
    }
}

TEST(Random, AllowsForRoundingInArguments) {
    Random random(1, 1);
    EXPECT_TRUE(random.chance((0.1 + 0.2) / 0.3));
    EXPECT_FALSE(random.chance(0.3 - 0.1 - 0.2));
    EXPECT_NEAR(random.uniform(0.1 + 0.2, 0.3), 0.3, 1e-15);
}

TEST(Random, NoTwoSeedsObjectsOrProcessesShareOrCorrelateAStream) {
    constexpr std::size_t side = 24;
    // By seed, object, and the object itself or one of its processes.
    std::vector<double> firsts(side * side * side);
    std::set<std::uint64_t> all;
    for (std::size_t seed = 0; seed < side; ++seed) {
        const StreamLog log{[&](Context& ctx, std::size_t number) {
                                firsts[(seed * side + ctx.self()) * side + number] =
                                    ctx.random().uniform() - 0.5;
                                for (int draw = 0; draw < 4; ++draw) all.insert(ctx.random().bits());
                            },
                            side};
        run_model(
            [&](Model& model) {
                model.add<StreamOwner>(side);
                model.set_config(log);
            },
            "--seed " + std::to_string(seed));
    }
    EXPECT_EQ(all.size(), 4 * firsts.size());
    const auto expect_no_correlation = [&](const std::function<std::size_t(std::size_t)>& partner_of) {
        double sum = 0;
        for (std::size_t at = 0; at < firsts.size(); ++at)
            sum += partner_of(at) != at ? firsts[at] * firsts[partner_of(at)] : 0;
        EXPECT_LT(std::abs(sum), 4.5 * std::sqrt(2.0 * static_cast<double>(firsts.size())) / 12);
    };
    for (const std::size_t step :
         {std::size_t{1}, side - 1, side, side + 1, side * side - side, side * side - 1, side * side})
        expect_no_correlation([&](std::size_t at) { return (at + step) % firsts.size(); });
    expect_no_correlation(
        [&](std::size_t at) { return (at / side % side * side + at / side / side) * side + at % side; });
    expect_no_correlation(
        [&](std::size_t at) { return (at / side / side * side + at % side) * side + at / side % side; });
}

TEST(PortableMath, AgreesWithTheLibrary) {
    Random random(1, 1);
    for (int i = 0; i < 10'000; ++i) {
        const double x = random.uniform(-700, 700) * std::pow(10, -random.below(12));
        ASSERT_NEAR(detail::portable::exp(x) / std::exp(x), 1, 1e-15);
        ASSERT_NEAR(detail::portable::log(std::exp(x)), std::log(std::exp(x)), 1e-15 * std::abs(x));
    }
}

}  // namespace lazywarp::test
