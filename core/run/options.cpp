#include "core/run/options.hpp"

#include <fmt/format.h>

namespace lazywarp::detail {

std::string Options::statistics_words() const {
    std::string words = warm_up > 0 ? fmt::format(" --warm-up {}", warm_up) : "";
    if (trace_series > 0) words += fmt::format(" --trace-series {}", trace_series);
    return words.erase(0, 1);
}

}  // namespace lazywarp::detail
