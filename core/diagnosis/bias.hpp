#pragma once

#include "core/format/observations.hpp"
#include "core/results/notes.hpp"

namespace lazywarp::detail {

/// Notes on the series whose means are still biased, by the start of the run or by a trend.
Notes bias_notes(const Observations& seen);

}  // namespace lazywarp::detail
