#include "core/experiment/point_description.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/experiment/summary_points.hpp"

namespace lazywarp::detail {

std::string PointDescription::words(std::optional<std::uint64_t> seed) const {
    std::vector<std::string> options;
    options.reserve(values.size() + 1);
    for (const auto& [name, value] : values) {
        options.push_back(fmt::format("--{} {}", name, text_of_value(value)));
    }
    if (seed) options.push_back(fmt::format("--seed {}", *seed));
    return fmt::format("{}", fmt::join(options, " "));
}

}  // namespace lazywarp::detail
