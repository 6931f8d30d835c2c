#pragma once

#include <lazywarp/summary.hpp>
#include <string>

namespace lazywarp::detail {

/// The summary of a run or an experiment, as the text that a person reads.
std::string format_summary(const Summary& summary);

}  // namespace lazywarp::detail
