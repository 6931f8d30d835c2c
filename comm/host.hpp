#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace lazywarp::comm {

/// One bit for each core.
using CoreSet = std::array<std::uint64_t, 16>;

/// The cores on which this process may run.
CoreSet usable_cores();
int count_cores(const CoreSet& cores);

/// The host's memory, or the limit of this process's container if that is less.
std::size_t host_memory_bytes();
/// What the limits on this process allow it, as `ulimit -v` and `ulimit -d` set them.
std::size_t process_memory_bytes();

}  // namespace lazywarp::comm
