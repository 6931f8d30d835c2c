#include "core/numbers/exact_sum.hpp"

#include <cmath>

namespace lazywarp::detail {
namespace {

constexpr int digit_bits = 32;
constexpr std::int64_t digit_mask = (std::int64_t{1} << digit_bits) - 1;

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
    const std::int64_t digit = digits_[index] += amount;
    if (std::abs(digit) >= std::int64_t{1} << 61) {
        digits_[index] &= digit_mask;
        add_at(position + 1, digit >> digit_bits);
    }
}

void ExactSum::add(double term) {
    if (!std::isfinite(term)) {
        non_finite_ += term;
        return;
    }
    int exponent = 0;
    const auto mantissa = static_cast<std::int64_t>(std::frexp(term, &exponent) * 0x1p53);
    const int position = (exponent - 53) >> 5;
    const __int128_t shifted = __int128_t{mantissa} * (std::int64_t{1} << ((exponent - 53) & 31));
    add_at(position, static_cast<std::int64_t>(shifted & digit_mask));
    add_at(position + 1, static_cast<std::int64_t>(shifted >> digit_bits));
}

void ExactSum::add(const ExactSum& other) {
    non_finite_ += other.non_finite_;
    int position = other.lowest_;
    for (const std::int64_t digit : other.digits_) add_at(position++, digit);
}

Extended ExactSum::value() const {
    if (non_finite_ != 0) return std::isnan(non_finite_) ? std::nan("") : non_finite_;
    // Digits from -2^31 up to 2^31 represent each number in just one way, so equal sums round equally.
    Extended total = 0;
    std::int64_t carry = 0;
    for (std::size_t index = 0; index < digits_.size() || carry != 0; ++index) {
        carry += index < digits_.size() ? digits_[index] : 0;
        const auto digit = static_cast<std::int32_t>(carry & digit_mask);
        carry = (carry - digit) >> digit_bits;
        total = total + Extended::power_of_two(digit_bits * (lowest_ + static_cast<int>(index))) * digit;
    }
    return total;
}

void ExactSum::add_quad(Quad term) {
    for (int part = 0; part < 3; ++part) {
        const auto leading = static_cast<double>(term);
        add(leading);
        term = std::isfinite(leading) ? term - leading : 0;
    }
}

Quad ExactSum::quad_value() const {
    ExactSum rest = *this;
    Quad total = 0;
    for (int part = 0; part < 3; ++part) {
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
    for (ByteReader digits(in.get_sized()); !digits.empty();)
        sum.digits_.push_back(digits.get<std::int64_t>());
    constexpr int most_digits = 128;  // a double spans 66
    const auto is_wild = [](std::int64_t digit) { return digit >> 61 > 0 || digit >> 61 < -1; };
    if (sum.lowest_ < -most_digits || sum.lowest_ > most_digits || sum.digits_.size() > most_digits ||
        std::any_of(sum.digits_.begin(), sum.digits_.end(), is_wild))
        throw std::runtime_error("a stored sum is damaged");
    return sum;
}

}  // namespace lazywarp::detail
