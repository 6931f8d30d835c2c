#pragma once

#include <lazywarp/summary.hpp>

namespace lazywarp::detail {

/// For people.
std::string format_summary(const Summary& summary);

}  // namespace lazywarp::detail
