#pragma once

#include <bit>
#include <cstdint>

namespace lazywarp::detail {

/// IEEE 754's quadruple precision, with 113 significant bits.
#ifdef __SIZEOF_FLOAT128__
__extension__ using Quad = __float128;
#else
using Quad = long double;
static_assert(__LDBL_MANT_DIG__ == 113, "lazywarp needs a floating-point type of 113 bits");
#endif

/// A number of 64 significant bits, as a long double is on x86. Results are rounded through it, so they have
/// the same bits on processors whose long double is another. Each operation is done on Quads and then
/// rounded.
class Extended {
public:
    Extended() = default;
    /// Rounds to the nearest, and a tie to even.
    template <class Number>
    Extended(Number number) : value_(static_cast<Quad>(number)) {
        const auto bits = std::bit_cast<__uint128_t>(value_);
        const bool is_finite = (bits >> fraction_bits & exponent_mask) != exponent_mask;
        if (!is_finite) return;
        // Adding just under half of the last kept bit rounds a tie down. Adding one more rounds it up.
        const __uint128_t just_under_half = (__uint128_t{1} << (dropped_bits - 1)) - 1;
        const __uint128_t last_kept_bit = bits >> dropped_bits & 1;
        const __uint128_t rounded = bits + just_under_half + last_kept_bit;
        value_ = std::bit_cast<Quad>(rounded >> dropped_bits << dropped_bits);
    }
    static Extended power_of_two(int exponent) {
        return std::bit_cast<Quad>(static_cast<__uint128_t>(exponent_bias + exponent) << fraction_bits);
    }

    Quad quad() const { return value_; }
    explicit operator double() const { return static_cast<double>(value_); }

    friend Extended operator+(Extended a, Extended b) { return a.value_ + b.value_; }
    friend Extended operator-(Extended a, Extended b) { return a.value_ - b.value_; }
    friend Extended operator*(Extended a, Extended b) { return a.value_ * b.value_; }
    friend Extended operator/(Extended a, Extended b) { return a.value_ / b.value_; }
    friend bool operator<(Extended a, Extended b) { return a.value_ < b.value_; }

private:
    // The layout of a Quad.
    static constexpr int fraction_bits = 112;
    static constexpr int exponent_mask = 0x7fff;
    static constexpr int exponent_bias = 16383;
    static constexpr int dropped_bits = 113 - 64;

    Quad value_ = 0;
};

}  // namespace lazywarp::detail
