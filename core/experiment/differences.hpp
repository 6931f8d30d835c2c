#pragma once

#include <map>
#include <string>

#include "core/experiment/scoreboard.hpp"

namespace lazywarp::detail {

/// For each result, estimates its value at `point` less that at `baseline`. Runs with the same seed are
/// compared in pairs, so the chance that they share cancels, and the interval is narrower.
std::map<std::string, Difference> differences_of(const Scoreboard::Point& point,
                                                 const Scoreboard::Point& baseline);

}  // namespace lazywarp::detail
