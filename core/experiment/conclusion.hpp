#pragma once

#include <lazywarp/summary.hpp>
#include <vector>

#include "core/experiment/point_description.hpp"
#include "core/experiment/scoreboard.hpp"

namespace lazywarp::detail {

/// Makes the summary of an experiment from its runs. It leaves out the model's name, the ranks, the time
/// taken and the results of each single run.
Summary conclude(const Design& design, const std::vector<PointDescription>& descriptions,
                 const Scoreboard& board);

}  // namespace lazywarp::detail
