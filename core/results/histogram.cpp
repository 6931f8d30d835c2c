#include <algorithm>
#include <bit>
#include <cmath>
#include <lazywarp/detail/warm_up.hpp>
#include <lazywarp/histogram.hpp>
#include <lazywarp/random.hpp>

namespace lazywarp {
namespace detail {
namespace {

/// The number of a bucket is the top bits of a double, which sort as its magnitude does. A double has 52 bits
/// after its leading 1, so this leaves 7 significant bits.
constexpr int bits_rounded_off = 46;

}  // namespace

std::int32_t Buckets::of(double value) {
    const auto bits = std::bit_cast<std::uint64_t>(std::abs(value));
    constexpr std::uint64_t half_a_bucket = std::uint64_t{1} << (bits_rounded_off - 1);
    const auto bucket = static_cast<std::int32_t>((bits + half_a_bucket) >> bits_rounded_off);
    return value < 0 ? -bucket : bucket;
}

double Buckets::value_of(std::int32_t bucket) {
    const auto size = std::bit_cast<double>(static_cast<std::uint64_t>(std::abs(bucket)) << bits_rounded_off);
    return bucket < 0 ? -size : size;
}

void Buckets::add(std::int32_t bucket, std::int64_t count) {
    const std::int64_t empty_word = std::int64_t{bucket} << count_bits;
    // This is std::lower_bound without branches, as no processor can predict where a random value lies.
    auto word = words_.begin();
    for (auto left = std::ssize(words_); left > 0; left /= 2) {
        const auto half = left / 2;
        word += word[half] < empty_word ? left - half : 0;
    }
    if (word == words_.end() || bucket_in(*word) != bucket) word = words_.insert(word, empty_word);

    const std::int64_t new_count = (count_in(*word) + count) & count_mask;
    *word = empty_word | new_count;
    if (new_count == 0) words_.erase(word);
}

void Buckets::add(const Buckets& other) {
    other.for_each([&](std::int32_t bucket, std::int64_t count) { add(bucket, count); });
}

std::uint64_t Buckets::count() const {
    std::uint64_t total = 0;
    for_each([&](std::int32_t, std::int64_t count) { total += static_cast<std::uint64_t>(count); });
    return total;
}

double Buckets::quantile(double share) const {
    if (!(share >= 0 && share <= 1)) reject_argument("quantile needs a share from 0 to 1");
    // 0.07 of 100 must be 7, though the product rounds up. So it is made smaller by a few units of rounding.
    constexpr double just_below_1 = 1 - 0x1p-50;
    double wanted = share * static_cast<double>(count()) * just_below_1;
    for (const std::int64_t word : words_) {
        wanted -= static_cast<double>(count_in(word));
        if (wanted <= 0) return value_of(bucket_in(word));
    }
    return 0;
}

}  // namespace detail

void Histogram::add(double value) {
    if (std::isnan(value)) detail::reject_argument("a histogram cannot count NaN");
    if (!detail::warm_up.is_on) buckets_.add(detail::Buckets::of(value));
}

}  // namespace lazywarp
