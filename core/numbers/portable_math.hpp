#pragma once

#include <bit>
#include <cstdint>
#include <limits>
#include <numbers>

// Mathematical libraries round differently from one release, and even one processor, to the next.
// These functions use only the operations that IEEE 754 fixes to the bit. Their order is part of
// every result for a seed, so it must not change.
namespace lazywarp::detail::portable {

// ln 2 is the sum of these. The first ends in zeros, so its product with an exponent is exact.
inline constexpr double ln2_high = 0x1.62e42feep-1;
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;

// The layout of a double.
inline constexpr int fraction_bits = 52;
inline constexpr int exponent_bias = 1023;
inline constexpr std::uint64_t fraction_mask = (std::uint64_t{1} << fraction_bits) - 1;

/// ln((1 + s) / (1 - s)), for |s| up to 0.18, by the series 2 (s + s^3/3 + s^5/5 + ...).
constexpr double log_ratio(double s) {
    // Later terms are too small to change a double.
    constexpr int last_power = 21;
    double series = 0;
    for (int odd = last_power; odd >= 1; odd -= 2) series = series * s * s + 1.0 / odd;
    return 2 * s * series;
}

/// ln x, for a finite x that is at least 0. It writes x as a power of two times a mantissa near 1.
constexpr double log(double x) {
    if (x == 0) return -std::numeric_limits<double>::infinity();
    int exponent = 0;
    if (x < std::numeric_limits<double>::min()) {
        // This makes a subnormal number normal.
        x *= 0x1p54;
        exponent = -54;
    }
    const auto bits = std::bit_cast<std::uint64_t>(x);
    exponent += static_cast<int>(bits >> fraction_bits) - exponent_bias;
    auto mantissa = std::bit_cast<double>((bits & fraction_mask) | std::bit_cast<std::uint64_t>(1.0));
    if (mantissa > std::numbers::sqrt2) {
        mantissa /= 2;
        ++exponent;
    }
    const double log_of_mantissa = log_ratio((mantissa - 1) / (mantissa + 1));
    return exponent * ln2_high + (exponent * ln2_low + log_of_mantissa);
}

/// ln(1 + x), accurate for a tiny x too.
constexpr double log1p(double x) {
    // Within this, the argument is in the range of `log_ratio`, and 1 + x need not be rounded.
    constexpr double near_zero = 0.25;
    if (x > -near_zero && x < near_zero) return log_ratio(x / (2 + x));
    return log(1 + x);
}

/// e^x. It writes x as a multiple of ln 2 plus a small rest, and sums the Taylor series for the rest.
constexpr double exp(double x) {
    // Beyond these, the result is at or near the ends of the normal doubles. A NaN gives 0.
    constexpr double largest_x = 709;
    constexpr double smallest_x = -708;
    // Later terms are too small to change a double.
    constexpr int last_term = 14;
    if (x > largest_x) return std::numeric_limits<double>::infinity();
    if (!(x > smallest_x)) return 0;
    const double to_nearest = x < 0 ? -0.5 : 0.5;
    const auto exponent = static_cast<int>(x * std::numbers::log2e + to_nearest);
    const double rest = x - exponent * ln2_high - exponent * ln2_low;
    double series = 1;
    for (int term = last_term; term >= 1; --term) series = 1 + series * rest * (1.0 / term);
    const auto power_of_two =
        std::bit_cast<double>(static_cast<std::uint64_t>(exponent + exponent_bias) << fraction_bits);
    return series * power_of_two;
}

}  // namespace lazywarp::detail::portable
