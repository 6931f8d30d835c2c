#include "core/experiment/summary_points.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace lazywarp::detail {

std::vector<SweepPoint> points_of(const Summary& summary) {
    if (!summary.sweep.empty()) return summary.sweep;
    return {SweepPoint{{}, summary.results, summary.intervals, summary.replications, summary.runs_with}};
}

bool has_baseline(const std::vector<SweepPoint>& points) {
    return std::ranges::any_of(points, [](const SweepPoint& point) { return !point.differences.empty(); });
}

std::string text_of_value(const SweepPoint::Value& value) {
    return std::visit([](const auto& held) { return fmt::format("{}", held); }, value);
}

}  // namespace lazywarp::detail
