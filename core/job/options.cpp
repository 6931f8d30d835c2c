#include "core/job/options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace lazywarp::detail {

std::string Options::statistics_words() const {
    std::vector<std::string> words;
    if (warm_up > 0) words.push_back(fmt::format("--warm-up {}", warm_up));
    if (trace_series > 0) words.push_back(fmt::format("--trace-series {}", trace_series));
    return fmt::format("{}", fmt::join(words, " "));
}

}  // namespace lazywarp::detail
