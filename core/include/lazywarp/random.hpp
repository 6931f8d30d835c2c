#pragma once

#include <array>
#include <cfloat>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <lazywarp/detail/rounding.hpp>
#include <pcg_random.hpp>
#include <span>

namespace lazywarp {

namespace detail {
class OwnRandom;

/// How far an argument may lie outside its domain, as rounding may have taken it there.
inline constexpr double leeway = 1e-9;

/// Marsaglia and Tsang's ziggurat for the exponential density: a stack of rectangles of equal area that
/// covers the curve. A point that is drawn in one of them nearly always lies under the curve for certain.
struct Ziggurat {
    static constexpr std::size_t layers = 256;
    /// How far to the right each layer reaches, and the height at which it begins.
    std::array<double, layers + 1> edge;
    std::array<double, layers + 1> height;
};
extern const Ziggurat ziggurat;

/// Throws std::invalid_argument.
[[noreturn]] void reject_argument(const char* what);
}  // namespace detail

/// A stream of random numbers. `Context::random` gives each object and process its own, which is rolled back
/// with it. The distributions use no mathematical library, so they give the same bits everywhere.
/// An argument outside a distribution's domain throws std::invalid_argument.
class Random {
public:
    Random() = default;
    /// Makes a further stream. Each pair of numbers gives an independent one.
    Random(std::uint64_t seed, std::uint64_t stream);
    [[deprecated("a copy of ctx.random() repeats its draws; take it by reference")]] Random(
        const detail::OwnRandom& own);

    /// Returns 64 random bits.
    std::uint64_t bits() { return engine_(); }
    /// Returns a number that is at least 0 and below 1.
    double uniform() { return fraction(bits()); }
    /// Returns a number from `min` to `max`, which must be finite.
    double uniform(double min, double max) {
        if (!(min <= max && max - min <= DBL_MAX)) [[unlikely]] {
            check_range(min, max);
        }
        return min + detail::product(max - min, uniform());
    }
    /// Returns true with this probability.
    bool chance(double probability) {
        if (!(probability >= -detail::leeway && probability <= 1 + detail::leeway)) [[unlikely]] {
            detail::reject_argument("chance needs a probability from 0 to 1");
        }
        return uniform() < probability;
    }

    /// Returns an integer from 0 to `count - 1`, each with the same chance.
    template <std::integral T>
    T below(T count) {
        if (count <= 0) [[unlikely]] {
            detail::reject_argument("below needs a positive count");
        }
        // Lemire's method (2019): the result is the high half of a product. A draw whose low half is below
        // 2^64 mod `range` would bias it, and is rejected. The first test nearly always spares that division.
        const auto range = static_cast<std::uint64_t>(count);
        for (;;) {
            const auto product = static_cast<__uint128_t>(bits()) * range;
            const auto low = static_cast<std::uint64_t>(product);
            if (low >= range || low >= (0 - range) % range) return static_cast<T>(product >> 64);
        }
    }

    /// Draws from the exponential distribution with this mean, which is the inverse of its rate.
    double exponential(double mean) {
        if (!(mean >= 0)) [[unlikely]] {
            detail::reject_argument("exponential needs a mean of at least 0");
        }
        // The low bits of one draw choose a layer, and its high bits a point in that layer.
        const std::uint64_t draw = bits();
        const std::size_t layer = draw % detail::Ziggurat::layers;
        const double x = fraction(draw) * detail::ziggurat.edge[layer];
        const double standard = x < detail::ziggurat.edge[layer + 1] ? x : exponential_edge(layer, x);
        return detail::product(mean, standard);
    }

    /// Draws from the normal distribution with this mean and standard deviation.
    double normal(double mean, double deviation);
    /// Draws from a lognormal distribution. `mean` and `deviation` are those of the result, not of its
    /// logarithm.
    double lognormal(double mean, double deviation);
    /// Draws from a gamma distribution, whose mean is `shape * scale`. A whole `shape` gives the Erlang
    /// distribution.
    double gamma(double shape, double scale);
    /// Draws from a Weibull distribution. A `shape` of 1 gives the exponential one, with the mean `scale`.
    double weibull(double shape, double scale);
    /// Returns a number from `min` to `max`, whose density is a triangle with its peak at `mode`.
    double triangular(double min, double mode, double max);
    /// Returns a count from the Poisson distribution with this mean.
    std::uint64_t poisson(double mean);
    /// Returns the number of failures before the first success, where each try succeeds with this
    /// probability.
    std::uint64_t geometric(double probability);
    /// Returns an index into `weights`, with a chance in proportion to its weight. The weights need not add
    /// up to 1, but none may be negative, and one must be positive.
    std::size_t weighted(std::span<const double> weights);
    std::size_t weighted(std::initializer_list<double> weights) { return weighted(std::span(weights)); }

private:
    /// The top 53 bits of a draw as a number below 1. A signed integer is the quicker to convert.
    static double fraction(std::uint64_t draw) {
        return static_cast<double>(static_cast<std::int64_t>(draw >> 11)) * 0x1p-53;
    }
    /// Throws unless the range is finite, and reversed by no more than rounding explains.
    static void check_range(double min, double max);
    /// The rare case of `exponential`: the point `x` lies in the tail, or may lie above the curve.
    double exponential_edge(std::size_t layer, double x);

    pcg64_oneseq engine_;
};

namespace detail {

/// The type as which `Context::random` returns a stream. It adds nothing to `Random`, but lets the compiler
/// warn of a copy, which would repeat the stream's draws.
class OwnRandom : public Random {
public:
    [[deprecated("a copy of ctx.random() repeats its draws; write auto& in place of auto")]] OwnRandom(
        const OwnRandom& other)
        : Random(static_cast<const Random&>(other)) {}
    OwnRandom& operator=(const OwnRandom& other) = default;
    using Random::operator=;
};

}  // namespace detail

inline Random::Random(const detail::OwnRandom& own) : engine_(own.engine_) {}

}  // namespace lazywarp
