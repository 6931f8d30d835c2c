#include "core/model/portable_math.hpp"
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
    expect_moments([&](Random&) { return ++n, centred(1, n) * centred(1, n + 1); }, 0, 1.0 / 144);
    expect_moments([&](Random&) { return ++n, centred(n, 1) * centred(n + 1, 0); }, 0, 1.0 / 144);
}

TEST(Random, RefusesArgumentsOutsideTheDomain) {
    Random random(1, 1);
    EXPECT_THROW(random.below(0), std::invalid_argument);
    EXPECT_THROW(random.exponential(-1), std::invalid_argument);
    EXPECT_THROW(random.poisson(std::nan("")), std::invalid_argument);
    EXPECT_THROW(random.gamma(0, 1), std::invalid_argument);
    EXPECT_THROW(random.weighted({}), std::invalid_argument);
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
