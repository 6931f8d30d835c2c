#include "core/tools/record_plots.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <lazywarp/histogram.hpp>
#include <limits>
#include <map>
#include <set>

#include "core/format/trace_layout.hpp"

namespace lazywarp::detail {
namespace {

/// The number of bins along x. A percentile needs more rows than a peak or a total does, and so wider bins.
constexpr std::size_t bins_for_percentiles = 16;
constexpr std::size_t bins_for_other_curves = 80;

// These keep the page short enough to read.
constexpr std::size_t most_bars = 10;
constexpr std::size_t most_default_plots_of_a_table = 4;
/// Once there are so many plots, no further table gets default ones.
constexpr std::size_t enough_plots = 24;

std::string plotted_path(const Plot& plot) { return std::string(record_path_prefix) + plot.table; }

/// Calls `visit(x, y)` for each row that the plot's axes can show.
template <class Visitor>
void for_each_point(const TraceReader& trace, const Plot& plot, Visitor visit) {
    const auto fits = [](double value, bool is_log) {
        return std::isfinite(value) && (!is_log || value > 0);
    };
    trace.scan(plotted_path(plot), [&](const TableBlock& block) {
        const Column& xs = *block.find(plot.x);
        const Column& ys = *block.find(plot.y);
        for (std::size_t row = 0; row < block.rows; ++row) {
            const double x = xs.as_double(row);
            const double y = ys.as_double(row);
            if (fits(x, plot.log_x) && fits(y, plot.log_y)) visit(x, y);
        }
    });
}

/// Cuts the range of a plot's x into equal bins, as its axis shows them.
class PlotBins {
public:
    /// Reads the table to find the range.
    PlotBins(const TraceReader& trace, const Plot& plot) : is_log_(plot.log_x) {
        double most = -std::numeric_limits<double>::infinity();
        for_each_point(trace, plot, [&](double x, double /*y*/) {
            least_ = std::min(least_, position_of(x));
            most = std::max(most, position_of(x));
        });
        if (least_ > most) return;
        const std::size_t wanted =
            plot.style == Plot::Style::spread ? bins_for_percentiles : bins_for_other_curves;
        width_ = (most - least_) / static_cast<double>(wanted);
        count_ = width_ > 0 ? wanted : 1;
    }

    /// It is 0 if there are no points, and 1 if all have the same x.
    std::size_t count() const { return count_; }

    std::size_t index_of(double x) const {
        if (count_ == 1) return 0;
        const auto index = static_cast<std::size_t>((position_of(x) - least_) / width_);
        return std::min(index, count_ - 1);
    }

    double middle_of(std::size_t index) const {
        const double position = least_ + (static_cast<double>(index) + 0.5) * width_;
        return is_log_ ? std::exp(position) : 2 * position;
    }

private:
    /// A linear position is half of x, so that no difference of two overflows.
    double position_of(double x) const { return is_log_ ? std::log(x) : x / 2; }

    bool is_log_;
    /// The position at which the first bin begins, and the width of each in positions.
    double least_ = std::numeric_limits<double>::infinity();
    double width_ = 0;
    std::size_t count_ = 0;
};

/// What is kept of the y of the rows in one bin.
struct BinContent {
    Buckets values;
    double peak = -std::numeric_limits<double>::infinity();
    double total = 0;
};

DrawnPlot draw_curves(const TraceReader& trace, const Plot& plot) {
    DrawnPlot drawn{plot, {}, {}};
    const PlotBins bins(trace, plot);
    if (bins.count() == 0) return drawn;

    std::vector<BinContent> contents(bins.count());
    for_each_point(trace, plot, [&](double x, double y) {
        BinContent& content = contents[bins.index_of(x)];
        content.values.add(Buckets::of(y));
        content.peak = std::max(content.peak, y);
        content.total += y;
    });
    for (std::size_t index = 0; index < contents.size(); ++index) {
        const auto& [values, peak, total] = contents[index];
        const double x = bins.middle_of(index);
        // A bin without rows has a total of 0, but no peak and no percentiles.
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
    trace.scan(plotted_path(plot), [&](const TableBlock& block) {
        const Column& labels = *block.find(plot.x);
        const Column& lengths = *block.find(plot.y);
        ByteReader texts(labels.data);
        for (std::size_t row = 0; row < block.rows; ++row) {
            const std::string label = labels.type == ColumnType::text ? std::string(texts.get_text())
                                                                      : fmt::to_string(labels.as_double(row));
            const double length = lengths.as_double(row);
            if (std::isfinite(length)) visit(label, length);
        }
    });
}

struct PlotBar {
    std::string label;
    double length;

    /// The longest come first, and equal ones in the order of their labels.
    friend bool operator<(const PlotBar& a, const PlotBar& b) {
        if (a.length != b.length) return a.length > b.length;
        return a.label < b.label;
    }
};

DrawnPlot draw_bars(const TraceReader& trace, const Plot& plot) {
    std::multiset<PlotBar> bars;
    const auto offer = [&](const std::string& label, double length) {
        bars.insert({label, length});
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
    for (const auto& [label, length] : bars) {
        drawn.points.push_back({length});
        drawn.labels.push_back(label);
    }
    return drawn;
}

DrawnPlot draw_plot(const TraceReader& trace, const Plot& plot) {
    const TableBlock* table = trace.find(plotted_path(plot));
    // A run may have recorded no row of the table.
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

/// Plots of a table's first few columns of numbers, each against `time` or else against the first.
std::vector<Plot> default_plots(const TableBlock& table) {
    std::vector<std::string> names;
    for (const Column& column : table.columns) {
        if (column.type != ColumnType::text) names.push_back(column.name);
    }
    std::stable_partition(names.begin(), names.end(), [](const std::string& name) { return name == "time"; });
    const std::string own_name = table.path.substr(record_path_prefix.size());
    std::vector<Plot> plots;
    for (std::size_t index = 1; index < names.size() && index <= most_default_plots_of_a_table; ++index)
        plots.push_back({fmt::format("{}: {}", own_name, names[index]), own_name, names[0], names[index]});
    return plots;
}

}  // namespace

std::vector<DrawnPlot> record_plots(const TraceReader& trace) {
    const std::vector<Plot>& declared = trace.header().plots;
    std::vector<Plot> plots = declared;
    for (const TableBlock& table : trace.tables()) {
        const auto shows_table = [&](const Plot& plot) { return plotted_path(plot) == table.path; };
        if (!is_record_table(table.path) || std::ranges::any_of(declared, shows_table)) continue;
        if (plots.size() < enough_plots) std::ranges::move(default_plots(table), std::back_inserter(plots));
    }
    std::vector<DrawnPlot> drawn;
    drawn.reserve(plots.size());
    for (const Plot& plot : plots) drawn.push_back(draw_plot(trace, plot));
    return drawn;
}

}  // namespace lazywarp::detail
