#include "core/cli/parse.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <lazywarp/error.hpp>
#include <optional>

namespace lazywarp::detail {
namespace {

template <class T>
std::optional<T> read_number(std::string_view word) {
    if (word.starts_with('+')) word.remove_prefix(1);
    T value{};
    const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
    if (error == std::errc() && end == word.data() + word.size()) return value;
    if constexpr (std::is_integral_v<T>) {
        const auto real = read_number<double>(word);
        if (real && std::abs(*real) <= 0x1p53 && *real == std::floor(*real) &&
            (std::is_signed_v<T> || *real >= 0)) {
            return static_cast<T>(*real);
        }
    }
    return std::nullopt;
}

template <class T>
std::string describe_range(T min, T max) {
    const std::string noun = std::is_integral_v<T> ? "a whole number" : "a number";
    if (max < std::numeric_limits<T>::max()) return fmt::format("{} from {} to {}", noun, min, max);
    if (std::is_unsigned_v<T> || min > std::numeric_limits<T>::lowest())
        return fmt::format("{} of at least {}", noun, min);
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
    if (!value || !(*value >= min && *value <= max)) reject_value(name, word, describe_range(min, max));
    return *value + 0;  // no negative zero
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

std::vector<std::string> split_list(const std::string& word) {
    std::vector<std::string> items(1);
    for (const char c : word) c == ',' ? void(items.emplace_back()) : items.back().push_back(c);
    return items;
}

std::size_t parse_size(const std::string& name, const std::string& word) {
    const std::size_t split = std::min(word.find_first_not_of("0123456789."), word.size());
    std::string unit = word.substr(split);
    for (char& letter : unit) letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
    const auto number = read_number<double>(std::string_view(word).substr(0, split));
    double scale = 1;
    for (const std::string prefix : {"", "K", "M", "G", "T"}) {
        const bool matches = unit == prefix || unit == prefix + "B" || unit == prefix + "IB";
        if (matches && number && *number * scale >= 1024 && *number * scale < 0x1p62) {
            return static_cast<std::size_t>(*number * scale);
        }
        scale *= 1024;
    }
    reject_value(name, word, "a size of at least 1K, such as 512K, 64M or 2G");
}

}  // namespace lazywarp::detail
