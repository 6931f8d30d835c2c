#include "core/job/design.hpp"

#include <algorithm>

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
    const bool has_baseline =
        std::ranges::any_of(sweeps, [](const Sweep& sweep) { return sweep.baseline.has_value(); });
    if (!has_baseline) return std::nullopt;
    const std::vector<std::size_t> indices = indices_of(point);
    std::uint64_t baseline = 0;
    for (std::size_t sweep = 0; sweep < sweeps.size(); ++sweep) {
        const std::size_t index = sweeps[sweep].baseline.value_or(indices[sweep]);
        baseline = baseline * sweeps[sweep].words.size() + index;
    }
    return baseline;
}

}  // namespace lazywarp::detail
