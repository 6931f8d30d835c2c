#pragma once

#include <concepts>
#include <cstdint>
#include <string_view>
#include <variant>

namespace lazywarp {

/// One named value in a record: an integer, a real number or text. It refers to its arguments.
struct Field {
    template <std::integral T>
    Field(std::string_view column, T integer) : name(column), value(static_cast<std::int64_t>(integer)) {
        const auto stored = static_cast<std::int64_t>(integer);
        fits = static_cast<T>(stored) == integer && (stored > 0) == (integer > T{});
    }
    Field(std::string_view column, double real) : name(column), value(real) {}
    Field(std::string_view column, std::string_view text) : name(column), value(text) {}

    std::string_view name;
    std::variant<std::int64_t, double, std::string_view> value;
    /// False for an integer beyond the range of `std::int64_t`, which it is an error to record.
    bool fits = true;
};

}  // namespace lazywarp
