#include <algorithm>
#include <cmath>
#include <lazywarp/random.hpp>
#include <numeric>
#include <stdexcept>

#include "core/numbers/mix.hpp"
#include "core/numbers/portable_math.hpp"

// The order of the draws and of the arithmetic in this file fixes every result for a seed, and so do its
// constants.
namespace lazywarp {

namespace portable = detail::portable;

namespace {

/// Where the tail of the ziggurat starts: the value with which 256 layers of equal area just cover the
/// density.
constexpr double tail_start = 7.69711747013104972;

/// Up to this mean, a Poisson number is cheaper to count arrival by arrival than to leap to.
constexpr double poisson_counting_limit = 16;
/// A leap covers this many eighths of the expected arrivals, so that it mostly falls short.
constexpr double poisson_leap_eighths = 7;

// All layers have the same area. Layer 0 is the lowest rectangle together with the tail.
constexpr detail::Ziggurat build_ziggurat() {
    constexpr std::size_t layers = detail::Ziggurat::layers;
    detail::Ziggurat table{};
    table.edge[0] = tail_start + 1;
    table.edge[1] = tail_start;
    table.height[1] = portable::exp(-tail_start);
    const double area = table.edge[0] * table.height[1];
    for (std::size_t layer = 2; layer < layers; ++layer) {
        table.height[layer] = table.height[layer - 1] + area / table.edge[layer - 1];
        table.edge[layer] = -portable::log(table.height[layer]);
    }
    table.height[layers] = 1;
    return table;
}

bool is_finite_from_0(double value) { return value >= 0 && std::isfinite(value); }

void require_argument(bool condition, const char* what) {
    if (!condition) detail::reject_argument(what);
}

/// Of so many arrivals that are uniform from 0 to `span`, counts those before `limit`. It draws the time of
/// the middle one, which has a beta distribution, and goes on in the half that has the limit.
std::uint64_t count_arrivals_before(Random& random, double limit, std::uint64_t arrivals, double span) {
    std::uint64_t count = 0;
    while (arrivals > 0) {
        const std::uint64_t middle = (arrivals + 1) / 2;
        const double left = random.gamma(static_cast<double>(middle), 1);
        const double right = random.gamma(static_cast<double>(arrivals + 1 - middle), 1);
        const double middle_time = span * left / (left + right);
        if (middle_time < limit) {
            count += middle;
            arrivals -= middle;
            limit -= middle_time;
            span -= middle_time;
        } else {
            arrivals = middle - 1;
            span = middle_time;
        }
    }
    return count;
}

}  // namespace

constinit const detail::Ziggurat detail::ziggurat = build_ziggurat();

void detail::reject_argument(const char* what) { throw std::invalid_argument(what); }

Random::Random(std::uint64_t seed, std::uint64_t stream) {
    const std::uint64_t low = detail::mix(detail::mix(seed) + stream);
    const std::uint64_t high = detail::mix(low ^ seed);
    engine_.seed(static_cast<__uint128_t>(high) << 64 | low);
}

void Random::check_range(double min, double max) {
    require_argument(std::isfinite(max - min) && min - max <= detail::leeway * std::abs(min),
                     "uniform needs a finite min and max, with min <= max");
}

// The slow path of the ziggurat: x lies in the tail, or in the part of its layer that the density cuts
// through.
double Random::exponential_edge(std::size_t layer, double x) {
    if (layer == 0) return tail_start + exponential(1);
    const double y = uniform(detail::ziggurat.height[layer], detail::ziggurat.height[layer + 1]);
    if (y < portable::exp(-x)) return x;
    return exponential(1);
}

// A half-normal value by rejection from the exponential (von Neumann), with a random sign.
double Random::normal(double mean, double deviation) {
    require_argument(std::isfinite(mean) && is_finite_from_0(deviation),
                     "normal needs a finite mean, and a finite deviation of at least 0");
    for (;;) {
        const double x = exponential(1);
        const double threshold = 2 * exponential(1);
        if (threshold >= (x - 1) * (x - 1)) {
            const bool is_positive = chance(0.5);
            return mean + deviation * (is_positive ? x : -x);
        }
    }
}

double Random::lognormal(double mean, double deviation) {
    const double relative_deviation = deviation / mean;
    const double relative_variance = relative_deviation * relative_deviation;
    require_argument(mean > 0 && std::isfinite(mean) && is_finite_from_0(relative_variance) && deviation >= 0,
                     "lognormal needs a positive mean and a deviation of at least 0, both finite");
    const double variance_of_log = portable::log1p(relative_variance);
    return mean * portable::exp(normal(-variance_of_log / 2, std::sqrt(variance_of_log)));
}

// The rejection method of Marsaglia and Tsang (2000). Minus an exponential stands for the log of a uniform.
double Random::gamma(double shape, double scale) {
    require_argument(shape > 0 && std::isfinite(shape) && is_finite_from_0(scale),
                     "gamma needs a positive shape and a finite scale of at least 0");
    if (shape < 1) {
        const double larger = gamma(shape + 1, scale);
        return larger * portable::exp(-exponential(1) / shape);
    }
    const double d = shape - 1.0 / 3;
    for (;;) {
        const double x = normal(0, 1);
        const double root = 1 + x / std::sqrt(9 * d);
        const double v = root * root * root;
        if (v <= 0) continue;
        const double log_of_uniform = -exponential(1);
        if (log_of_uniform < x * x / 2 + d * (1 - v + portable::log(v))) return d * v * scale;
    }
}

double Random::weibull(double shape, double scale) {
    require_argument(shape > 0 && is_finite_from_0(scale),
                     "weibull needs a positive shape and a finite scale of at least 0");
    return scale * portable::exp(portable::log(exponential(1)) / shape);
}

double Random::triangular(double min, double mode, double max) {
    require_argument(min <= mode && mode <= max && std::isfinite(max - min),
                     "triangular needs finite values, with min <= mode <= max");
    const double span = max - min;
    const double u = uniform();
    if (u * span < mode - min) return min + std::sqrt(u * span * (mode - min));
    return max - std::sqrt((1 - u) * span * (max - mode));
}

// Counts the arrivals of a unit-rate process before `mean`. It leaps over many at once while the leap falls
// short; once it overshoots, the arrivals that it leapt over are uniform, and are counted by halving.
std::uint64_t Random::poisson(double mean) {
    require_argument(mean >= 0 && mean < 0x1p53, "poisson needs a mean from 0 to 2^53");
    std::uint64_t count = 0;
    double time_left = mean;
    while (time_left > poisson_counting_limit) {
        const auto arrivals = static_cast<std::uint64_t>(time_left * poisson_leap_eighths / 8);
        const double last_arrival = gamma(static_cast<double>(arrivals), 1);
        if (last_arrival >= time_left) {
            return count + count_arrivals_before(*this, time_left, arrivals - 1, last_arrival);
        }
        count += arrivals;
        time_left -= last_arrival;
    }
    time_left -= exponential(1);
    while (time_left > 0) {
        ++count;
        time_left -= exponential(1);
    }
    return count;
}

std::uint64_t Random::geometric(double probability) {
    require_argument(probability > 0 && probability <= 1,
                     "geometric needs a probability above 0 and at most 1");
    const double failures = exponential(1) / -portable::log1p(-probability);
    // The bound keeps the conversion defined.
    return static_cast<std::uint64_t>(std::min(failures, 0x1p63));
}

std::size_t Random::weighted(std::span<const double> weights) {
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    require_argument(
        total > 0 && std::isfinite(total) && *std::min_element(weights.begin(), weights.end()) >= 0,
        "weighted needs weights of at least 0, with a positive sum");
    // If rounding leaves a rest after the last weight, the last positive one is chosen.
    double rest = uniform() * total;
    std::size_t chosen = 0;
    for (std::size_t index = 0; index < weights.size() && rest >= 0; ++index) {
        if (weights[index] > 0) chosen = index;
        rest -= weights[index];
    }
    return chosen;
}

}  // namespace lazywarp
