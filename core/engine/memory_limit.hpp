#pragma once

#include <lazywarp/types.hpp>

#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

inline std::size_t left_of(std::size_t limit, std::size_t used) { return limit - std::min(limit, used); }

/// For when the model itself keeps `bytes` pending on a rank, which is over the limit.
Fault memory_fault(int rank, std::size_t bytes, std::size_t limit, Time time);

}  // namespace lazywarp::detail
