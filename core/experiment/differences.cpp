#include "core/experiment/differences.hpp"

#include <algorithm>
#include <cmath>

namespace lazywarp::detail {
namespace {

/// As for the means, a total is 0 in a run that lacks it, and any other result needs an observation.
std::optional<double> value_in(const Replication& run, const std::string& name, bool is_total) {
    if (std::ranges::binary_search(run.empty, name)) return std::nullopt;
    if (const auto found = run.results.find(name); found != run.results.end()) return found->second;
    if (is_total) return 0.0;
    return std::nullopt;
}

}  // namespace

std::map<std::string, Difference> differences_of(const Scoreboard::Point& point,
                                                 const Scoreboard::Point& baseline) {
    std::map<std::string, Estimate> gaps;
    for (const Scoreboard::Point* side : {&point, &baseline}) {
        for (const auto& [name, mean] : side->estimates.means()) gaps.try_emplace(name);
    }
    // With --precision, the two may have stopped after different numbers of runs.
    const std::size_t pairs = std::min(point.replications.size(), baseline.replications.size());
    for (std::size_t index = 0; index < pairs; ++index) {
        Replication own;
        Replication other;
        point.values.fill(index, own);
        baseline.values.fill(index, other);
        for (auto& [name, gap] : gaps) {
            const bool is_total = point.estimates.is_total(name) || baseline.estimates.is_total(name);
            const std::optional<double> value = value_in(own, name, is_total);
            const std::optional<double> base = value_in(other, name, is_total);
            if (value && base) gap.add(*value - *base, 0);
        }
    }

    std::map<std::string, Difference> differences;
    for (auto& [name, gap] : gaps) {
        if (gap.count == 0) continue;
        // The rounding of both sides adds up, but the baseline differs from itself by exactly 0.
        if (&point != &baseline) {
            gap.rounding = point.estimates.of(name).rounding + baseline.estimates.of(name).rounding;
        }
        const double half_width = gap.count >= 2 ? gap.half_width() : NAN;
        differences[name] = {gap.mean, gap.mean - half_width, gap.mean + half_width};
    }
    return differences;
}

}  // namespace lazywarp::detail
