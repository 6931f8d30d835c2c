#include "core/diagnosis/bias.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

namespace lazywarp::detail {
namespace {

/// In standard errors. A model has many series, and their points are far from normal.
constexpr double significant = 5;

/// A flat or sloping line through some points.
struct Fit {
    Fit(std::span<const double> points, bool slopes) : count(static_cast<double>(points.size())) {
        mean = std::accumulate(points.begin(), points.end(), 0.0) / count;
        const auto offset = [&](std::size_t index) { return static_cast<double>(index) - (count - 1) / 2; };
        for (std::size_t index = 0; slopes && index < points.size(); ++index)
            slope += offset(index) * points[index] / spread();
        double last = 0;
        double lagged = 0;
        for (std::size_t index = 0; index < points.size(); ++index) {
            const double rest = points[index] - mean - slope * offset(index);
            squares += rest * rest;
            lagged += rest * std::exchange(last, rest);
        }
        const double correlation = squares > 0 ? std::clamp(lagged / squares, 0.0, 0.9) : 0;
        noise = std::sqrt(squares / (count - 2) * (1 + correlation) / (1 - correlation));
    }
    double spread() const { return count * (count * count - 1) / 12; }

    double count;
    double mean = 0;
    double slope = 0;
    double squares = 0;
    /// The deviation of a point, widened for what it shares with its neighbours.
    double noise = 0;
};

/// +1 or -1 if the later half rises or falls by a twentieth, and beyond chance.
int trend_of(std::span<const double> points) {
    const Fit late(points.subspan(points.size() / 2), true);
    const bool is_sure = std::abs(late.slope) > significant * late.noise / std::sqrt(late.spread());
    return is_sure && std::abs(late.slope) * late.count > 0.05 * std::abs(late.mean)
               ? (late.slope > 0 ? 1 : -1)
               : 0;
}

/// How many first points to drop, by White's marginal standard error rule (MSER), if they shift the mean by
/// half a percent and beyond chance. Each point is a batch already.
std::size_t start_of(std::span<const double> points) {
    const auto error = [&](std::size_t dropped) {
        const Fit rest(points.subspan(dropped), false);
        return rest.squares / (rest.count * rest.count);
    };
    std::size_t best = 0;
    for (std::size_t dropped = 1; dropped <= points.size() / 2; ++dropped)
        best = error(dropped) < error(best) ? dropped : best;
    const Fit rest(points.subspan(best), false);
    double gap = 0;
    bool is_sure = false;
    for (std::size_t index = 0; index < best; ++index) {
        const auto count = static_cast<double>(index + 1);
        gap += points[index] - rest.mean;
        is_sure = is_sure ||
                  std::abs(gap) / count > significant * rest.noise * std::sqrt(1 / count + 1 / rest.count);
    }
    return is_sure && std::abs(gap) / static_cast<double>(points.size()) > 0.005 * std::abs(rest.mean) ? best
                                                                                                       : 0;
}

std::string some_of(const std::vector<std::string>& names) {
    constexpr std::size_t most = 3;
    const std::string first = fmt::format(
        "{}", fmt::join(names.begin(),
                        names.begin() + static_cast<std::ptrdiff_t>(std::min(names.size(), most)), ", "));
    return names.size() > most ? fmt::format("{} and {} more", first, names.size() - most) : first;
}

}  // namespace

Notes bias_notes(const Observations& seen) {
    constexpr std::size_t least_points = 12;
    std::vector<std::string> trending;
    std::vector<std::string> settling;
    Time settled = 0;
    for (const auto& [name, series] : seen.series) {
        std::vector<double> points;
        std::vector<Time> begins;
        for (std::size_t index = 0; index < series.size(); ++index) {
            if (series[index].runs == 0) continue;
            // The root tames the rare long lines of a queue. Rounding alone must not look like a change.
            const double mean = series[index].mean();
            points.push_back(std::abs(mean) < 1e-9 ? 0 : std::copysign(std::sqrt(std::abs(mean)), mean));
            begins.push_back(seen.times[index]);
        }
        if (points.size() < least_points) continue;
        if (const int trend = trend_of(points)) {
            trending.push_back(name + (trend > 0 ? " (rising)" : " (falling)"));
        } else if (const std::size_t start = start_of(points); start > 0) {
            settling.push_back(name);
            settled = std::max(settled, begins[start]);
        }
    }
    Notes notes;
    if (!trending.empty())
        notes.push_back(
            {"trend", fmt::format("There is still a trend at the end, so means depend on --end: {}.",
                                  some_of(trending))});
    if (!settling.empty() && trending.empty()) {
        notes.push_back(
            {"start-bias",
             fmt::format("The start biases the mean of {}. For the steady state, try --warm-up {:.3g}.",
                         some_of(settling), settled)});
    }
    return notes;
}

}  // namespace lazywarp::detail
