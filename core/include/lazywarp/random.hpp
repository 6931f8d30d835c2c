#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <lazywarp/detail/rounding.hpp>
#include <pcg_random.hpp>
#include <span>

namespace lazywarp {

namespace detail {
class OwnRandom;

/// How far rounding may have taken an argument out of its domain.
inline constexpr double leeway = 1e-9;

/// Marsaglia and Tsang's ziggurat for the exponential density.
struct Ziggurat {
    static constexpr std::size_t layers = 256;
    std::array<double, layers + 1> edge;
    std::array<double, layers + 1> height;
};
extern const Ziggurat ziggurat;
[[noreturn]] void reject_argument(const char* what);
}  // namespace detail

/// A random stream. The distributions use no mathematical library, so they give the same bits everywhere.
/// An argument outside a distribution's domain throws std::invalid_argument.
class Random {
public:
    Random() = default;
    /// Each pair of numbers names an independent stream.
    Random(std::uint64_t seed, std::uint64_t stream);
    [[deprecated("a copy of ctx.random() repeats its draws; take it by reference")]] Random(
        const detail::OwnRandom& own);

    std::uint64_t bits() { return engine_(); }
    /// In [0, 1).
    double uniform() { return fraction(bits()); }
    double uniform(double min, double max) {
        if (!(min <= max && max - min <= DBL_MAX)) [[unlikely]] {
            check_range(min, max);
        }
        return min + detail::product(max - min, uniform());
    }
    bool chance(double probability) {
        if (!(probability >= -detail::leeway && probability <= 1 + detail::leeway)) [[unlikely]] {
            detail::reject_argument("chance needs a probability from 0 to 1");
        }
        return uniform() < probability;
    }

    /// An integer in [0, count), without bias (Lemire 2019).
    template <std::integral T>
    T below(T count) {
        if (count <= 0) [[unlikely]] {
            detail::reject_argument("below needs a positive count");
        }
        const auto range = static_cast<std::uint64_t>(count);
        for (;;) {
            const auto product = static_cast<__uint128_t>(bits()) * range;
            const auto low = static_cast<std::uint64_t>(product);
            if (low >= range || low >= (0 - range) % range) return static_cast<T>(product >> 64);
        }
    }

    double exponential(double mean) {
        if (!(mean >= 0)) [[unlikely]] {
            detail::reject_argument("exponential needs a mean of at least 0");
        }
        const std::uint64_t draw = bits();
        const std::size_t layer = draw % detail::Ziggurat::layers;
        const double x = fraction(draw) * detail::ziggurat.edge[layer];
        return detail::product(mean, x < detail::ziggurat.edge[layer + 1] ? x : exponential_edge(layer, x));
    }

    double normal(double mean, double deviation);
    /// `mean` and `deviation` are those of the result, not of its logarithm.
    double lognormal(double mean, double deviation);
    /// With a whole `shape`, the Erlang distribution.
    double gamma(double shape, double scale);
    double weibull(double shape, double scale);
    double triangular(double min, double mode, double max);
    std::uint64_t poisson(double mean);
    /// The number of failures before the first success.
    std::uint64_t geometric(double probability);
    /// An index, drawn in proportion to its weight.
    std::size_t weighted(std::span<const double> weights);
    std::size_t weighted(std::initializer_list<double> weights) { return weighted(std::span(weights)); }

private:
    static double fraction(std::uint64_t draw) {
        return static_cast<double>(static_cast<std::int64_t>(draw >> 11)) * 0x1p-53;
    }
    static void check_range(double min, double max);
    double exponential_edge(std::size_t layer, double x);

    pcg64_oneseq engine_;
};

namespace detail {

/// A `Random` that is an object's or a process's own, so that the compiler can warn of a copy.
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
