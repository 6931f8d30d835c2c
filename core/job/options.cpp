#include "core/job/options.hpp"

#include <fmt/format.h>

namespace lazywarp::detail {

std::vector<std::size_t> Design::indices_of(std::uint64_t point) const {
    std::vector<std::size_t> indices(sweeps.size());
    for (std::size_t sweep = sweeps.size(); sweep > 0; --sweep) {
        indices[sweep - 1] = point % sweeps[sweep - 1].words.size();
        point /= sweeps[sweep - 1].words.size();
    }
    return indices;
}

std::optional<std::uint64_t> Design::baseline_of(std::uint64_t point) const {
    if (std::ranges::none_of(sweeps, [](const Sweep& sweep) { return sweep.baseline.has_value(); }))
        return std::nullopt;
    const std::vector<std::size_t> indices = indices_of(point);
    std::uint64_t baseline = 0;
    for (std::size_t sweep = 0; sweep < sweeps.size(); ++sweep)
        baseline = baseline * sweeps[sweep].words.size() + sweeps[sweep].baseline.value_or(indices[sweep]);
    return baseline;
}

std::string Options::statistics_words() const {
    std::string words = warm_up > 0 ? fmt::format(" --warm-up {}", warm_up) : "";
    if (trace_series > 0) words += fmt::format(" --trace-series {}", trace_series);
    return words.erase(0, 1);
}

}  // namespace lazywarp::detail
