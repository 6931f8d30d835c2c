#include "core/tools/record_plots.hpp"

#include <fmt/format.h>

#include <cmath>
#include <lazywarp/histogram.hpp>
#include <map>
#include <set>

namespace lazywarp::detail {
namespace {

const std::string records_path = "/records/";

double number_at(const Column& column, std::size_t row) {
    if (column.type == ColumnType::float64) return column.at<double>(row);
    return static_cast<double>(column.at<std::int64_t>(row));
}

/// Calls `visit(x, y)` for each row that the plot's axes can show.
template <class Visitor>
void for_each_point(const TraceReader& trace, const Plot& plot, Visitor visit) {
    const auto fits = [](double value, bool is_log) {
        return std::isfinite(value) && (!is_log || value > 0);
    };
    trace.scan(records_path + plot.table, [&](const TableBlock& block) {
        const Column& xs = *block.find(plot.x);
        const Column& ys = *block.find(plot.y);
        for (std::size_t row = 0; row < block.rows; ++row) {
            const double x = number_at(xs, row);
            const double y = number_at(ys, row);
            if (fits(x, plot.log_x) && fits(y, plot.log_y)) visit(x, y);
        }
    });
}

/// The rows within one stretch of x.
struct PlotBin {
    Buckets values;
    double peak = -std::numeric_limits<double>::infinity();
    double total = 0;
};

DrawnPlot draw_curves(const TraceReader& trace, const Plot& plot) {
    // A percentile needs more rows than a peak or a sum does.
    const std::size_t count = plot.style == Plot::Style::spread ? 16 : 80;
    // Halves, so that no difference of two overflows.
    const auto place_of = [&](double x) { return plot.log_x ? std::log(x) : x / 2; };
    double least = std::numeric_limits<double>::infinity();
    double most = -least;
    for_each_point(trace, plot, [&](double x, double /*y*/) {
        least = std::min(least, place_of(x));
        most = std::max(most, place_of(x));
    });
    DrawnPlot drawn{plot, {}, {}};
    if (least > most) return drawn;

    const double width = (most - least) / static_cast<double>(count);
    std::vector<PlotBin> bins(width > 0 ? count : 1);
    for_each_point(trace, plot, [&](double x, double y) {
        const std::size_t index = width > 0 ? static_cast<std::size_t>((place_of(x) - least) / width) : 0;
        PlotBin& bin = bins[std::min(index, count - 1)];
        bin.values.add(Buckets::of(y));
        bin.peak = std::max(bin.peak, y);
        bin.total += y;
    });
    for (std::size_t index = 0; index < bins.size(); ++index) {
        const auto& [values, peak, total] = bins[index];
        const double middle = least + (static_cast<double>(index) + 0.5) * width;
        const double x = plot.log_x ? std::exp(middle) : 2 * middle;
        if (plot.style == Plot::Style::total) drawn.points.push_back({x, total});
        if (values.empty()) continue;
        if (plot.style == Plot::Style::peak) drawn.points.push_back({x, peak});
        if (plot.style == Plot::Style::spread)
            drawn.points.push_back({x, values.quantile(0.5), values.quantile(0.95), values.quantile(0.99)});
    }
    return drawn;
}

/// Calls `visit(label, length)` for each row whose y is finite.
template <class Visitor>
void for_each_bar(const TraceReader& trace, const Plot& plot, Visitor visit) {
    trace.scan(records_path + plot.table, [&](const TableBlock& block) {
        const Column& labels = *block.find(plot.x);
        const Column& lengths = *block.find(plot.y);
        ByteReader texts(labels.data);
        for (std::size_t row = 0; row < block.rows; ++row) {
            const std::string label = labels.type == ColumnType::text
                                          ? std::string(texts.get_text())
                                          : fmt::to_string(number_at(labels, row));
            if (const double length = number_at(lengths, row); std::isfinite(length)) visit(label, length);
        }
    });
}

DrawnPlot draw_bars(const TraceReader& trace, const Plot& plot) {
    constexpr std::size_t most_bars = 10;
    // Negated, so that the longest come first, and equal ones in the order of their labels.
    std::multiset<std::pair<double, std::string>> bars;
    const auto offer = [&](const std::string& label, double length) {
        bars.emplace(-length, label);
        if (bars.size() > most_bars) bars.erase(std::prev(bars.end()));
    };
    if (plot.style == Plot::Style::largest_total) {
        std::map<std::string, double> totals;
        for_each_bar(trace, plot, [&](const std::string& label, double length) { totals[label] += length; });
        for (const auto& [label, total] : totals) offer(label, total);
    } else {
        for_each_bar(trace, plot, offer);
    }
    DrawnPlot drawn{plot, {}, {}};
    for (const auto& [negated, label] : bars) {
        drawn.points.push_back({-negated});
        drawn.labels.push_back(label);
    }
    return drawn;
}

/// A run may have recorded no row of the table.
DrawnPlot draw(const TraceReader& trace, const Plot& plot) {
    const TableBlock* table = trace.find(records_path + plot.table);
    if (table == nullptr) return {plot, {}, {}};
    const bool has_bars = plot.style == Plot::Style::largest || plot.style == Plot::Style::largest_total;
    for (const std::string& name : {plot.x, plot.y}) {
        const Column* column = table->find(name);
        const bool may_be_text = has_bars && name != plot.y;
        if (column == nullptr || (column->type == ColumnType::text && !may_be_text))
            trace.reject(fmt::format("has the plot '{}', but {} has no numbers named {}", plot.title,
                                     table->path, name));
    }
    return has_bars ? draw_bars(trace, plot) : draw_curves(trace, plot);
}

/// Its first few columns of numbers, each against `time` or else against the first.
std::vector<Plot> plain_plots(const TableBlock& table) {
    constexpr std::size_t most_for_a_table = 4;
    std::vector<std::string> names;
    for (const Column& column : table.columns) {
        if (column.type != ColumnType::text) names.push_back(column.name);
    }
    std::stable_partition(names.begin(), names.end(), [](const std::string& name) { return name == "time"; });
    const std::string own_name = table.path.substr(records_path.size());
    std::vector<Plot> plots;
    for (std::size_t index = 1; index < names.size() && index <= most_for_a_table; ++index)
        plots.push_back({fmt::format("{}: {}", own_name, names[index]), own_name, names[0], names[index]});
    return plots;
}

}  // namespace

std::vector<DrawnPlot> record_plots(const TraceReader& trace) {
    constexpr std::size_t most_plots = 24;
    const std::vector<Plot>& declared = trace.header().plots;
    std::vector<Plot> plots = declared;
    for (const TableBlock& table : trace.tables()) {
        const auto shows_table = [&](const Plot& plot) { return records_path + plot.table == table.path; };
        if (!table.path.starts_with(records_path) || std::ranges::any_of(declared, shows_table)) continue;
        if (plots.size() < most_plots) std::ranges::move(plain_plots(table), std::back_inserter(plots));
    }
    std::vector<DrawnPlot> drawn;
    drawn.reserve(plots.size());
    for (const Plot& plot : plots) drawn.push_back(draw(trace, plot));
    return drawn;
}

}  // namespace lazywarp::detail
