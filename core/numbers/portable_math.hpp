#pragma once

#include <bit>
#include <cstdint>
#include <limits>

// Mathematical libraries round differently from one release, and even one processor, to the next.
// These functions use only the operations that IEEE 754 fixes to the bit.
namespace lazywarp::detail::portable {

inline constexpr double ln2_high = 0x1.62e42feep-1;
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;

/// ln((1 + s) / (1 - s)), for |s| up to 0.18.
constexpr double log_ratio(double s) {
    double series = 0;
    for (int odd = 21; odd >= 1; odd -= 2) series = series * s * s + 1.0 / odd;
    return 2 * s * series;
}

/// For a finite x that is at least 0.
constexpr double log(double x) {
    if (x == 0) return -std::numeric_limits<double>::infinity();
    int exponent = 0;
    if (x < std::numeric_limits<double>::min()) {
        x *= 0x1p54;
        exponent = -54;
    }
    const auto bits = std::bit_cast<std::uint64_t>(x);
    exponent += static_cast<int>(bits >> 52) - 1023;
    auto mantissa = std::bit_cast<double>((bits & 0x000f'ffff'ffff'ffff) | 0x3ff0'0000'0000'0000);
    if (mantissa > 1.4142135623730951) {
        mantissa /= 2;
        ++exponent;
    }
    return exponent * ln2_high + (exponent * ln2_low + log_ratio((mantissa - 1) / (mantissa + 1)));
}

/// ln(1 + x), accurate for a tiny x too.
constexpr double log1p(double x) { return x > -0.25 && x < 0.25 ? log_ratio(x / (2 + x)) : log(1 + x); }

constexpr double exp(double x) {
    if (x > 709) return std::numeric_limits<double>::infinity();
    if (!(x > -708)) return 0;
    const auto exponent = static_cast<int>(x * 1.4426950408889634 + (x < 0 ? -0.5 : 0.5));
    const double rest = x - exponent * ln2_high - exponent * ln2_low;
    double series = 1;
    for (int term = 14; term >= 1; --term) series = 1 + series * rest * (1.0 / term);
    return series * std::bit_cast<double>(static_cast<std::uint64_t>(exponent + 1023) << 52);
}

}  // namespace lazywarp::detail::portable
