#include "core/cli/parse.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <lazywarp/error.hpp>
#include <limits>
#include <optional>

namespace lazywarp::detail {
namespace {

/// Returns nothing unless the whole word is a number that `T` can hold.
template <class T>
std::optional<T> read_number(std::string_view word) {
    if (word.starts_with('+')) word.remove_prefix(1);
    T value{};
    const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
    if (error == std::errc() && end == word.data() + word.size()) return value;
    if constexpr (std::is_integral_v<T>) {
        // A whole number may be written as 1e6, up to where a double holds every whole number.
        constexpr double largest_exact = 0x1p53;
        const std::optional<double> real = read_number<double>(word);
        if (!real) return std::nullopt;
        const bool is_whole = std::abs(*real) <= largest_exact && *real == std::floor(*real);
        const bool sign_fits = std::is_signed_v<T> || *real >= 0;
        if (is_whole && sign_fits) return static_cast<T>(*real);
    }
    return std::nullopt;
}

template <class T>
std::string describe_range(T min, T max) {
    const std::string noun = std::is_integral_v<T> ? "a whole number" : "a number";
    if (max < std::numeric_limits<T>::max()) return fmt::format("{} from {} to {}", noun, min, max);
    if (std::is_unsigned_v<T> || min > std::numeric_limits<T>::lowest()) {
        return fmt::format("{} of at least {}", noun, min);
    }
    return std::is_integral_v<T> ? noun : "a finite number";
}

[[noreturn]] void reject_value(const std::string& name, const std::string& word,
                               const std::string& expected) {
    throw UsageError(fmt::format("--{} must be {}, not '{}'", name, expected, word));
}

}  // namespace

template <class T>
T parse_number(const std::string& name, const std::string& word, T min, T max) {
    const auto value = read_number<T>(word);
    // A NaN fails both comparisons.
    const bool is_in_range = value && *value >= min && *value <= max;
    if (!is_in_range) reject_value(name, word, describe_range(min, max));
    // Adding 0 turns a negative zero into a plain one.
    return *value + 0;
}
template double parse_number(const std::string&, const std::string&, double, double);
template std::int64_t parse_number(const std::string&, const std::string&, std::int64_t, std::int64_t);
template std::uint64_t parse_number(const std::string&, const std::string&, std::uint64_t, std::uint64_t);

std::size_t parse_choice(const std::string& name, const std::string& word,
                         const std::vector<std::string>& values) {
    const auto found = std::find(values.begin(), values.end(), word);
    if (found == values.end()) reject_value(name, word, fmt::format("one of {}", fmt::join(values, ", ")));
    return static_cast<std::size_t>(found - values.begin());
}

bool parse_truth(const std::string& name, const std::string& word) {
    const std::vector<std::string> values{"false", "true"};
    return values[parse_choice(name, word, values)] == "true";
}

std::size_t parse_size(const std::string& name, const std::string& word) {
    constexpr double kilobyte = 1024;
    // Sums of a few sizes below this still fit in 64 bits.
    constexpr double too_many_bytes = 0x1p62;
    const std::size_t unit_start = std::min(word.find_first_not_of("0123456789."), word.size());
    std::string unit = word.substr(unit_start);
    for (char& letter : unit) letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
    const auto number = read_number<double>(std::string_view(word).substr(0, unit_start));
    double scale = 1;
    for (const std::string prefix : {"", "K", "M", "G", "T"}) {
        const bool is_this_unit = unit == prefix || unit == prefix + "B" || unit == prefix + "IB";
        if (number && is_this_unit) {
            const double bytes = *number * scale;
            if (bytes >= kilobyte && bytes < too_many_bytes) return static_cast<std::size_t>(bytes);
        }
        scale *= kilobyte;
    }
    reject_value(name, word, "a size of at least 1K, such as 512K, 64M or 2G");
}

std::vector<std::string> split_list(const std::string& word) {
    std::vector<std::string> items(1);
    for (const char letter : word) {
        if (letter == ',') {
            items.emplace_back();
        } else {
            items.back().push_back(letter);
        }
    }
    return items;
}

}  // namespace lazywarp::detail
