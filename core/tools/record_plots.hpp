#pragma once

#include "core/format/trace_reader.hpp"

namespace lazywarp::detail {

/// A plot of records, reduced to the few numbers that are drawn.
struct DrawnPlot {
    Plot plot;
    /// For each stretch of x, its middle, and then the three percentiles, the peak or the total. For each
    /// bar, its length.
    std::vector<std::vector<double>> points;
    /// Of the bars.
    std::vector<std::string> labels;
};

/// The plots that the model has declared, and plain ones of the tables for which it has declared none.
std::vector<DrawnPlot> record_plots(const TraceReader& trace);

}  // namespace lazywarp::detail
