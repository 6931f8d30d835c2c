#include "models/fabric/input/units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>

namespace lazywarp::fabric {
namespace {

struct Unit {
    std::string_view name;
    double factor;
};

constexpr std::array<Unit, 10> prefixes{{{"", 1},
                                         {"k", 1e3},
                                         {"K", 1e3},
                                         {"M", 1e6},
                                         {"G", 1e9},
                                         {"T", 1e12},
                                         {"Ki", 0x1p10},
                                         {"Mi", 0x1p20},
                                         {"Gi", 0x1p30},
                                         {"Ti", 0x1p40}}};

/// A number, and what follows it.
struct Quantity {
    double number;
    std::string_view unit;
};

std::optional<Quantity> split_quantity(std::string_view word) {
    std::string text(word);
    std::ranges::replace(text, ',', '.');
    double number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc() || !std::isfinite(number)) return std::nullopt;
    const auto length = static_cast<std::size_t>(end - text.data());
    return Quantity{number, word.substr(std::min(word.find_first_not_of(' ', length), word.size()))};
}

/// Whether it starts like 1,000 or 250,000, with this mark in place of the comma.
bool may_part_thousands(std::string_view word, char mark) {
    constexpr const char* digits = "0123456789";
    const std::size_t at = word.find_first_not_of(digits);
    if (at == 0 || at > 3 || word[0] == '0' || word[at] != mark) return false;
    const std::string_view group = word.substr(at + 1, word.find_first_not_of(digits, at + 1) - at - 1);
    const std::string_view rest = word.substr(at + 1 + group.size());
    return group.size() == 3 && !rest.starts_with('e') && !rest.starts_with('E');
}

[[noreturn]] void reject_thousands(std::string_view word, std::string_view what) {
    throw BadValue(
        fmt::format("{} '{}' may have a mark between thousands; write it without one", what, word));
}

Quantity quantity_in(std::string_view word, std::string_view what) {
    const std::optional<Quantity> quantity = split_quantity(word);
    if (!quantity) throw BadValue(fmt::format("{} '{}' is not a number", what, word));
    return *quantity;
}

/// The factor of a unit that is a prefix and one of these.
std::optional<double> prefixed_factor(std::string_view unit, std::initializer_list<Unit> bases) {
    for (const Unit& prefix : prefixes) {
        for (const Unit& base : bases) {
            if (unit.starts_with(prefix.name) && unit.substr(prefix.name.size()) == base.name)
                return prefix.factor * base.factor;
        }
    }
    return std::nullopt;
}

[[noreturn]] void reject_unit(std::string_view word, std::string_view what, std::string_view examples) {
    throw BadValue(fmt::format("{} '{}' has an unknown unit; use one such as {}", what, word, examples));
}

}  // namespace

bool is_number(std::string_view word) {
    const std::optional<Quantity> quantity = split_quantity(word);
    return quantity && quantity->unit.empty();
}

double number_in(std::string_view word, std::string_view what, double min, double max) {
    if (may_part_thousands(word, ',')) reject_thousands(word, what);
    const auto [number, rest] = quantity_in(word, what);
    if (!rest.empty()) throw BadValue(fmt::format("{} '{}' is not a number", what, word));
    if (number < min || number > max)
        throw BadValue(fmt::format("{} must be from {} to {}, not {}", what, min, max, word));
    return number;
}

std::uint64_t whole_in(std::string_view word, std::string_view what, std::uint64_t min, std::uint64_t max) {
    if (may_part_thousands(word, '.')) reject_thousands(word, what);
    const double number = number_in(word, what, static_cast<double>(min), static_cast<double>(max));
    if (number != std::floor(number))
        throw BadValue(fmt::format("{} '{}' is not a whole number", what, word));
    return static_cast<std::uint64_t>(number);
}

double rate_in(std::string_view word, std::string_view what) {
    constexpr double most_gbps = 1e6;
    if (may_part_thousands(word, ',')) reject_thousands(word, what);
    const auto [number, unit] = quantity_in(word, what);
    const std::optional<double> bits =
        unit.empty() ? 1 : prefixed_factor(unit, {{"bps", 1}, {"b/s", 1}, {"Bps", 8}, {"B/s", 8}});
    if (!bits) reject_unit(word, what, "Gbps or Mb/s");
    // In whole bits, so that every way to write a rate gives the same number.
    const double gbps = std::round(number * *bits) / second;
    if (gbps < 0 || gbps > most_gbps)
        throw BadValue(fmt::format("{} must be from 0 to {}Gbps, not {}", what, most_gbps, word));
    return gbps;
}

Time time_in(std::string_view word, std::string_view what, Time bare_unit) {
    constexpr std::array<Unit, 6> units{
        {{"s", second}, {"ms", 1e6}, {"us", microsecond}, {"µs", microsecond}, {"ns", 1}, {"ps", 1e-3}}};
    const auto [number, unit] = quantity_in(word, what);
    const auto* found = std::ranges::find(units, unit, &Unit::name);
    if (unit.empty() && bare_unit == 0 && number != 0)
        throw BadValue(fmt::format("{} '{}' needs a unit, such as ns, us or ms", what, word));
    if (!unit.empty() && found == units.end()) reject_unit(word, what, "ns, us or ms");
    const Time factor = unit.empty() ? bare_unit : found->factor;
    // Nobody means thousands of seconds.
    if (factor < second && may_part_thousands(word, ',')) reject_thousands(word, what);
    if (number < 0) throw BadValue(fmt::format("{} '{}' is negative", what, word));
    // In whole picoseconds, so that every way to write a time gives the same number.
    return std::round(number * factor * 1e3) / 1e3;
}

std::uint64_t bytes_in(std::string_view word, std::string_view what) {
    constexpr std::uint64_t most_bytes = 1'000'000'000'000'000;
    const auto [number, unit] = quantity_in(word, what);
    if (unit.empty()) return whole_in(word, what, 1, most_bytes);
    if (may_part_thousands(word, ',')) reject_thousands(word, what);
    const std::optional<double> factor = prefixed_factor(unit, {{"B", 1}});
    if (!factor) reject_unit(word, what, "KB, MB or MiB");
    const double bytes = std::round(number * *factor);
    if (bytes < 1 || bytes > most_bytes)
        throw BadValue(fmt::format("{} must be from 1 to {} bytes, not {}", what, most_bytes, word));
    return static_cast<std::uint64_t>(bytes);
}

}  // namespace lazywarp::fabric
