#include "core/diagnosis/bias.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <string>
#include <vector>

namespace lazywarp::detail {
namespace {

/// How many standard errors put an effect beyond chance. It is more than is usual, because a model has many
/// series, and their points are far from normal.
constexpr double errors_beyond_chance = 5;

/// A least-squares fit to evenly spaced points, with or without a slope.
struct SeriesFit {
    enum class Shape : std::uint8_t { flat, sloping };

    SeriesFit(std::span<const double> points, Shape shape) : count(static_cast<double>(points.size())) {
        mean = std::accumulate(points.begin(), points.end(), 0.0) / count;
        if (shape == Shape::sloping) {
            for (std::size_t index = 0; index < points.size(); ++index) {
                slope += offset_of(index) * points[index] / squared_offsets();
            }
        }
        measure_residuals(points);
    }

    /// The distance of a point from the middle of the series.
    double offset_of(std::size_t index) const { return static_cast<double>(index) - (count - 1) / 2; }
    /// The sum of the squares of all those distances.
    double squared_offsets() const { return count * (count * count - 1) / 12; }

    void measure_residuals(std::span<const double> points) {
        // As the correlation nears 1 the noise grows without bound, and would hide any effect.
        constexpr double most_correlation = 0.9;

        double previous = 0;
        double products_of_neighbours = 0;
        for (std::size_t index = 0; index < points.size(); ++index) {
            const double residual = points[index] - mean - slope * offset_of(index);
            squared_residuals += residual * residual;
            products_of_neighbours += residual * previous;
            previous = residual;
        }
        double correlation = 0;
        if (squared_residuals > 0) {
            correlation = std::clamp(products_of_neighbours / squared_residuals, 0.0, most_correlation);
        }
        noise = std::sqrt(squared_residuals / (count - 2) * (1 + correlation) / (1 - correlation));
    }

    double count;
    double mean = 0;
    /// The change from one point to the next.
    double slope = 0;
    double squared_residuals = 0;
    /// The standard deviation of a point, widened for its correlation with its neighbours.
    double noise = 0;
};

enum class SeriesTrend : std::uint8_t { none, rising, falling };

/// Whether the later half of the points rises or falls beyond chance, and by enough to matter.
SeriesTrend trend_of(std::span<const double> points) {
    // This is a share of the mean, over that half.
    constexpr double least_change = 0.05;

    const SeriesFit late(points.subspan(points.size() / 2), SeriesFit::Shape::sloping);
    const double steepness = std::abs(late.slope);
    const bool is_sure = steepness > errors_beyond_chance * late.noise / std::sqrt(late.squared_offsets());
    const bool matters = steepness * late.count > least_change * std::abs(late.mean);
    if (!is_sure || !matters) return SeriesTrend::none;
    return late.slope > 0 ? SeriesTrend::rising : SeriesTrend::falling;
}

/// White's marginal standard error rule (MSER): how many first points to drop, up to half of all, so that the
/// mean of the rest has the least standard error. Each point is the mean of a batch already.
std::size_t truncation_by_mser(std::span<const double> points) {
    const auto error_without = [&](std::size_t dropped) {
        const SeriesFit rest(points.subspan(dropped), SeriesFit::Shape::flat);
        return rest.squared_residuals / (rest.count * rest.count);
    };
    std::size_t best = 0;
    for (std::size_t dropped = 1; dropped <= points.size() / 2; ++dropped) {
        if (error_without(dropped) < error_without(best)) best = dropped;
    }
    return best;
}

/// How many first points bias the mean. MSER drops some points of most series, so its answer counts only if
/// they differ from the rest beyond chance, and by enough to matter.
std::size_t count_biased_points(std::span<const double> points) {
    // This is the share by which they must shift the mean of the whole series.
    constexpr double least_shift = 0.005;

    const std::size_t dropped = truncation_by_mser(points);
    const SeriesFit rest(points.subspan(dropped), SeriesFit::Shape::flat);
    double excess = 0;
    bool is_sure = false;
    for (std::size_t index = 0; index < dropped; ++index) {
        excess += points[index] - rest.mean;
        const auto count = static_cast<double>(index + 1);
        const double by_chance = errors_beyond_chance * rest.noise * std::sqrt(1 / count + 1 / rest.count);
        if (std::abs(excess) / count > by_chance) is_sure = true;
    }
    const double shift = std::abs(excess) / static_cast<double>(points.size());
    const bool matters = shift > least_shift * std::abs(rest.mean);
    return is_sure && matters ? dropped : 0;
}

/// The points of a series that have a value, as the tests above take them.
struct TestedSeries {
    TestedSeries(const std::vector<Observations::Point>& series, const std::vector<Time>& times) {
        // Rounding errors around 0 must not look like a change.
        constexpr double rounding_error = 1e-9;

        for (std::size_t index = 0; index < series.size(); ++index) {
            if (series[index].runs == 0) continue;
            const double mean = series[index].mean();
            // The square root keeps the rare times when a queue is very long from outweighing all others.
            const double root = std::copysign(std::sqrt(std::abs(mean)), mean);
            points.push_back(std::abs(mean) < rounding_error ? 0 : root);
            begins.push_back(times[index]);
        }
    }

    std::vector<double> points;
    /// The virtual time at which each point's interval begins.
    std::vector<Time> begins;
};

/// Such as "a, b, c and 2 more".
std::string list_first_names(const std::vector<std::string>& names) {
    constexpr std::size_t most_names = 3;

    if (names.size() <= most_names) return fmt::format("{}", fmt::join(names, ", "));
    return fmt::format("{} and {} more", fmt::join(names.begin(), names.begin() + most_names, ", "),
                       names.size() - most_names);
}

}  // namespace

Notes bias_notes(const Observations& seen) {
    // The tests use half of the points, and could not tell the noise from fewer.
    constexpr std::size_t least_points = 12;

    std::vector<std::string> trending;
    std::vector<std::string> biased_by_start;
    Time needed_warm_up = 0;
    for (const auto& [name, observed] : seen.series) {
        const TestedSeries series(observed, seen.times);
        if (series.points.size() < least_points) continue;
        const SeriesTrend trend = trend_of(series.points);
        if (trend != SeriesTrend::none) {
            trending.push_back(name + (trend == SeriesTrend::rising ? " (rising)" : " (falling)"));
            continue;
        }
        const std::size_t biased_points = count_biased_points(series.points);
        if (biased_points > 0) {
            biased_by_start.push_back(name);
            needed_warm_up = std::max(needed_warm_up, series.begins[biased_points]);
        }
    }

    // While there is a trend, no warm-up can be recommended.
    Notes notes;
    if (!trending.empty()) {
        notes.push_back(
            {"trend", fmt::format("There is still a trend at the end, so means depend on --end: {}.",
                                  list_first_names(trending))});
    } else if (!biased_by_start.empty()) {
        notes.push_back(
            {"start-bias",
             fmt::format("The start biases the mean of {}. For the steady state, try --warm-up {:.3g}.",
                         list_first_names(biased_by_start), needed_warm_up)});
    }
    return notes;
}

}  // namespace lazywarp::detail
