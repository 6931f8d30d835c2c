#pragma once

#include <concepts>
#include <cstdint>
#include <string_view>
#include <variant>

namespace lazywarp {

/// One column of a row for `Scope::record`, written as `{"name", value}`. The value is an integer, a real
/// number or a text. A field does not copy its name or its text, so it must not outlive them.
struct Field {
    template <std::integral T>
    Field(std::string_view column, T integer) : name(column), value(static_cast<std::int64_t>(integer)) {
        const auto stored = static_cast<std::int64_t>(integer);
        // A wider type may lose bits, and a large unsigned value turns negative.
        const bool keeps_its_bits = static_cast<T>(stored) == integer;
        const bool keeps_its_sign = (stored > 0) == (integer > T{});
        fits = keeps_its_bits && keeps_its_sign;
    }
    Field(std::string_view column, double real) : name(column), value(real) {}
    Field(std::string_view column, std::string_view text) : name(column), value(text) {}

    std::string_view name;
    std::variant<std::int64_t, double, std::string_view> value;
    /// False for an integer beyond the range of `std::int64_t`, which it is an error to record.
    bool fits = true;
};

}  // namespace lazywarp
