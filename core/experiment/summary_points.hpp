#pragma once

#include <lazywarp/summary.hpp>
#include <string>
#include <vector>

// Views of an experiment's summary that its text and its files share.
namespace lazywarp::detail {

/// The points of a sweep. An experiment without a sweep has one point, with no parameters.
std::vector<SweepPoint> points_of(const Summary& summary);

/// Whether the points were compared with a --baseline.
bool has_baseline(const std::vector<SweepPoint>& points);

/// A parameter's value, as a command line would give it.
std::string text_of_value(const SweepPoint::Value& value);

}  // namespace lazywarp::detail
