#include "core/cli/sweep_range.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <lazywarp/error.hpp>

namespace lazywarp::detail {
namespace {

/// A number and its unit, as in 2.5GB/s. The unit may be empty.
struct Quantity {
    double number;
    std::string unit;

    friend bool operator==(const Quantity&, const Quantity&) = default;
};

std::optional<Quantity> quantity_in(std::string_view word) {
    Quantity quantity{};
    const auto [rest, error] = std::from_chars(word.begin(), word.end(), quantity.number);
    quantity.unit.assign(rest, word.end());
    const auto is_in_unit = [](unsigned char letter) { return std::isalpha(letter) != 0 || letter == '/'; };
    if (error != std::errc() || !std::isfinite(quantity.number) ||
        !std::ranges::all_of(quantity.unit, is_in_unit)) {
        return std::nullopt;
    }
    return quantity;
}

/// How many digits it takes after the point to write this number exactly.
int decimals_of(double number) {
    int decimals = 0;
    while (quantity_in(fmt::format("{:.{}f}", number, decimals)) != Quantity{number, ""}) ++decimals;
    return decimals;
}

/// Rounding drops the errors of binary fractions, so that 0.1 + 0.2 is written 0.3.
std::string rounded(double number, int decimals) {
    std::string text = fmt::format("{:.{}f}", number, decimals);
    if (decimals > 0) text.erase(text.find_last_not_of('0') + 1);
    if (text.ends_with('.')) text.pop_back();
    return text == "-0" ? "0" : text;
}

}  // namespace

std::optional<std::vector<std::string>> expand_range(const std::string& word, std::size_t most_values) {
    if (std::ranges::count(word, ':') != 2) return std::nullopt;
    const std::size_t first_colon = word.find(':');
    const std::size_t last_colon = word.rfind(':');
    const auto from = quantity_in(word.substr(0, first_colon));
    const auto to = quantity_in(word.substr(first_colon + 1, last_colon - first_colon - 1));
    const auto step = quantity_in(word.substr(last_colon + 1));
    if (!from || !to || !step) return std::nullopt;

    const auto reject = [&](const std::string& reason) {
        return UsageError(fmt::format("--sweep has the range {}, {}", word, reason));
    };
    if (from->unit != to->unit || from->unit != step->unit) {
        throw reject("whose three numbers need the same unit");
    }
    // This share of a step is added, so that an end which the steps miss only by rounding is among the
    // values.
    constexpr double leeway = 1e-9;
    const double steps = std::floor((to->number - from->number) / step->number + leeway);
    if (step->number == 0 || steps < 0) throw reject("whose step does not lead from its start to its end");
    if (steps >= static_cast<double>(most_values)) {
        throw reject(fmt::format("which has over {} values", most_values));
    }

    const int decimals = std::max(decimals_of(from->number), decimals_of(step->number));
    std::vector<std::string> values;
    for (int index = 0; index <= steps; ++index) {
        values.push_back(rounded(from->number + index * step->number, decimals) + from->unit);
    }
    return values;
}

bool is_same_value(const std::string& a, const std::string& b) {
    if (a == b) return true;
    const std::optional<Quantity> quantity = quantity_in(a);
    return quantity && quantity == quantity_in(b);
}

}  // namespace lazywarp::detail
