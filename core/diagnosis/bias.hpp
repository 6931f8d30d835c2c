#pragma once

#include "core/format/observations.hpp"
#include "core/results/notes.hpp"

namespace lazywarp::detail {

/// Says where the start of the run, or a trend, still biases a mean. Empty if the series show neither.
Notes bias_notes(const Observations& seen);

}  // namespace lazywarp::detail
