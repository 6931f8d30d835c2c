#pragma once

#include "core/experiment/scoreboard.hpp"

namespace lazywarp::detail {

/// For each result, its value at `point` less that at `baseline`, seed by seed.
std::map<std::string, Difference> differences_of(const Scoreboard::Point& point,
                                                 const Scoreboard::Point& baseline);

}  // namespace lazywarp::detail
