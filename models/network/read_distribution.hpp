#pragma once

#include "models/network/distribution.hpp"
#include "models/network/fields.hpp"

namespace lazywarp::models::queueing {

/// From a number, which is a constant, or a table such as { distribution = "gamma", mean = 2, sd = 1 }.
Distribution read_distribution(const Fields& fields, const toml::node& node);

}  // namespace lazywarp::models::queueing
