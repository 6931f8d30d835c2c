#pragma once

#include <algorithm>
#include <cstddef>
#include <lazywarp/types.hpp>

#include "core/kernel/fault.hpp"

namespace lazywarp::detail {

/// What remains of `limit` once `used` is taken from it, or 0 if that is more than the limit.
inline std::size_t remaining(std::size_t limit, std::size_t used) { return limit - std::min(limit, used); }

/// The error that ends a run in which the model's own pending events take `bytes` on a rank, which is more
/// than --memory allows. No engine can mend that by undoing work.
Fault memory_fault(int rank, std::size_t bytes, std::size_t limit, Time time);

}  // namespace lazywarp::detail
