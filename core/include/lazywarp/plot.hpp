#pragma once

#include <cstdint>
#include <string>

namespace lazywarp {

/// A plot of two columns of a table of records, which `trace report` draws. Give it to `Model::add_plot`.
struct Plot {
    /// The values are stored in traces, so they never change.
    enum class Style : std::uint8_t {
        /// The median, 95th and 99th percentile of y, for each interval of x.
        spread = 0,
        /// The largest y for each interval of x.
        peak = 1,
        /// The sum of y for each interval of x.
        total = 2,
        /// Bars for the rows with the largest y. Here x names the row, and may be text.
        largest = 3,
        /// The same for the sums of y over the rows that have one name.
        largest_total = 4
    };

    std::string title;
    /// The name of the table, as `Scope::record` is given it.
    std::string table;
    /// The names of its two columns.
    std::string x;
    std::string y;
    Style style = Style::spread;
    /// A logarithmic axis leaves out what is not above 0.
    bool log_x = false;
    bool log_y = false;
};

}  // namespace lazywarp
