#pragma once

#include <nlohmann/json.hpp>

#include "core/format/trace_reader.hpp"

namespace lazywarp::detail {

/// Adds the numbers that a report plots to a trace's summary, as the members `rounds`, `traffic`, `loads`,
/// `moves`, `plots`, `series` and `histograms`. The modules in core/python/lazywarp/report read them.
void add_report_facts(const TraceReader& trace, nlohmann::ordered_json& facts);

}  // namespace lazywarp::detail
