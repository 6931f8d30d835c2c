#pragma once

#include <functional>
#include <lazywarp/summary.hpp>
#include <vector>

#include "core/experiment/run_values.hpp"
#include "core/format/table.hpp"

// The tables of an experiment's trace and of --csv. Each begins with a column for each swept parameter.
namespace lazywarp::detail {

/// The table /results, which has a row for each result at each point.
TableBlock results_table(const std::vector<SweepPoint>& points);

/// Gives `append` the rows that the point with this `index` has in /replications and /empty. It does so in
/// blocks, so that they take little memory.
void list_replications(const SweepPoint& point, std::uint64_t index, const RunValues& values,
                       const std::function<void(const TableBlock&)>& append);

}  // namespace lazywarp::detail
