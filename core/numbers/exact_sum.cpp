#include "core/numbers/exact_sum.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace lazywarp::detail {
namespace {

constexpr int log2_digit_bits = 5;
constexpr int digit_bits = 1 << log2_digit_bits;
constexpr std::int64_t digit_mask = (std::int64_t{1} << digit_bits) - 1;
/// A digit passes its carry on once it is this large, so the sum of two digits never overflows.
constexpr std::int64_t digit_limit = std::int64_t{1} << 61;
constexpr int mantissa_bits = 53;
/// Three mantissas of a double cover the 113 bits of a Quad.
constexpr int doubles_per_quad = 3;
/// The range of doubles spans 66 digits, so a stored sum with many more is damaged.
constexpr int most_stored_digits = 128;

}  // namespace

void ExactSum::add_at(int position, std::int64_t amount) {
    if (amount == 0) return;
    if (digits_.empty()) lowest_ = position;
    if (position < lowest_) {
        digits_.insert(digits_.begin(), static_cast<std::size_t>(lowest_ - position), 0);
        lowest_ = position;
    }
    const auto index = static_cast<std::size_t>(position - lowest_);
    if (index >= digits_.size()) digits_.resize(index + 1);
    digits_[index] += amount;
    const std::int64_t digit = digits_[index];
    if (std::abs(digit) >= digit_limit) {
        digits_[index] &= digit_mask;
        add_at(position + 1, digit >> digit_bits);
    }
}

void ExactSum::add(double term) {
    if (!std::isfinite(term)) {
        non_finite_ += term;
        return;
    }
    // The term is `mantissa` times 2^lowest_bit, exactly.
    int exponent = 0;
    const double fraction = std::frexp(term, &exponent);
    const auto mantissa = static_cast<std::int64_t>(fraction * 0x1p53);
    const int lowest_bit = exponent - mantissa_bits;
    // Unlike a division, the shift rounds down for negative numbers too.
    const int position = lowest_bit >> log2_digit_bits;
    const int bit_in_digit = lowest_bit & (digit_bits - 1);
    const __int128_t shifted = __int128_t{mantissa} * (std::int64_t{1} << bit_in_digit);
    add_at(position, static_cast<std::int64_t>(shifted & digit_mask));
    add_at(position + 1, static_cast<std::int64_t>(shifted >> digit_bits));
}

void ExactSum::add(const ExactSum& other) {
    non_finite_ += other.non_finite_;
    int position = other.lowest_;
    for (const std::int64_t digit : other.digits_) {
        add_at(position, digit);
        ++position;
    }
}

Extended ExactSum::value() const {
    if (non_finite_ != 0) return std::isnan(non_finite_) ? std::nan("") : non_finite_;
    // Digits from -2^31 up to 2^31 represent each number in just one way, so equal sums round equally.
    Extended total = 0;
    std::int64_t carry = 0;
    for (std::size_t index = 0; index < digits_.size() || carry != 0; ++index) {
        if (index < digits_.size()) carry += digits_[index];
        const auto digit = static_cast<std::int32_t>(carry & digit_mask);
        carry = (carry - digit) >> digit_bits;
        const Extended weight = Extended::power_of_two(digit_bits * (lowest_ + static_cast<int>(index)));
        total = total + weight * digit;
    }
    return total;
}

void ExactSum::add_quad(Quad term) {
    for (int part = 0; part < doubles_per_quad; ++part) {
        const auto leading = static_cast<double>(term);
        add(leading);
        term = std::isfinite(leading) ? term - leading : 0;
    }
}

Quad ExactSum::quad_value() const {
    ExactSum rest = *this;
    Quad total = 0;
    for (int part = 0; part < doubles_per_quad; ++part) {
        const auto leading = static_cast<double>(rest.value());
        if (!std::isfinite(leading)) return leading;
        total += leading;
        rest.add(-leading);
    }
    return total;
}

void ExactSum::save(Bytes& out) const {
    put(out, non_finite_);
    put(out, lowest_);
    put_sized(out, std::as_bytes(std::span(digits_)));
}

ExactSum ExactSum::load(ByteReader& in) {
    ExactSum sum;
    sum.non_finite_ = in.get<double>();
    sum.lowest_ = in.get<int>();
    ByteReader digits(in.get_sized());
    while (!digits.empty()) sum.digits_.push_back(digits.get<std::int64_t>());

    const auto is_too_large = [](std::int64_t digit) { return digit >= digit_limit || digit < -digit_limit; };
    const bool is_out_of_range = sum.lowest_ < -most_stored_digits || sum.lowest_ > most_stored_digits ||
                                 sum.digits_.size() > most_stored_digits;
    if (is_out_of_range || std::any_of(sum.digits_.begin(), sum.digits_.end(), is_too_large)) {
        throw std::runtime_error("a stored sum is damaged");
    }
    return sum;
}

}  // namespace lazywarp::detail
