#pragma once

#include <lazywarp/plot.hpp>
#include <string>
#include <vector>

#include "core/format/trace_reader.hpp"

namespace lazywarp::detail {

/// A plot of records, reduced to the few numbers that are drawn.
struct DrawnPlot {
    Plot plot;
    /// For a curve, the range of x is cut into bins. Each point is the middle of a bin, and then the three
    /// percentiles, the peak or the total of y there. For a bar, a point is just its length.
    std::vector<std::vector<double>> points;
    /// The name of each bar. A curve has none.
    std::vector<std::string> labels;
};

/// The plots that the model has declared, and default ones of the tables for which it has declared none.
std::vector<DrawnPlot> record_plots(const TraceReader& trace);

}  // namespace lazywarp::detail
