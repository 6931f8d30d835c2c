#include "core/input/size_text.hpp"

#include <fmt/format.h>

#include <cmath>

namespace lazywarp::detail {

std::string format_size(std::size_t bytes) {
    double size = static_cast<double>(bytes) / 1024;
    const char* unit = "KMGT";
    for (; size >= 1024 && unit[1] != '\0'; ++unit) size /= 1024;
    return fmt::format("{:g}{}", std::ceil(size * 10) / 10, *unit);
}

}  // namespace lazywarp::detail
