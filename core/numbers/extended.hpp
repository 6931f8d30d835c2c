#pragma once

#include <bit>
#include <cstdint>

namespace lazywarp::detail {

/// Has 113 bits, on the machines that lazywarp runs on.
#ifdef __SIZEOF_FLOAT128__
__extension__ using Quad = __float128;
#else
using Quad = long double;
static_assert(__LDBL_MANT_DIG__ == 113, "lazywarp needs a floating-point type of 113 bits");
#endif

/// A number of 64 significant bits, as a long double is on x86. Results are rounded through it, so they have
/// the same bits on processors whose long double is another.
class Extended {
public:
    Extended() = default;
    template <class Number>
    Extended(Number number) : value_(static_cast<Quad>(number)) {
        constexpr int dropped = 49;
        const auto bits = std::bit_cast<__uint128_t>(value_);
        if ((bits >> 112 & 0x7fff) == 0x7fff) return;  // not finite
        const __uint128_t half_to_even = (__uint128_t{1} << (dropped - 1)) - 1 + (bits >> dropped & 1);
        value_ = std::bit_cast<Quad>((bits + half_to_even) >> dropped << dropped);
    }
    static Extended power_of_two(int exponent) {
        return std::bit_cast<Quad>(static_cast<__uint128_t>(16383 + exponent) << 112);
    }

    Quad quad() const { return value_; }
    explicit operator double() const { return static_cast<double>(value_); }

    friend Extended operator+(Extended a, Extended b) { return a.value_ + b.value_; }
    friend Extended operator-(Extended a, Extended b) { return a.value_ - b.value_; }
    friend Extended operator*(Extended a, Extended b) { return a.value_ * b.value_; }
    friend Extended operator/(Extended a, Extended b) { return a.value_ / b.value_; }
    friend bool operator<(Extended a, Extended b) { return a.value_ < b.value_; }

private:
    Quad value_ = 0;
};

}  // namespace lazywarp::detail
