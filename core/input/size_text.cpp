#include "core/input/size_text.hpp"

#include <fmt/format.h>

#include <cmath>
#include <string_view>

namespace lazywarp::detail {

std::string format_size(std::size_t bytes) {
    constexpr std::string_view units = "KMGT";
    constexpr double kilo = 1024;
    double size = static_cast<double>(bytes) / kilo;
    std::size_t unit = 0;
    while (size >= kilo && unit + 1 < units.size()) {
        size /= kilo;
        ++unit;
    }
    const double to_one_decimal = std::ceil(size * 10) / 10;
    return fmt::format("{:g}{}", to_one_decimal, units[unit]);
}

}  // namespace lazywarp::detail
