#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>

namespace lazywarp::comm {

/// One bit for each core.
using CoreSet = std::array<std::uint64_t, 16>;

/// The cores on which this process may run.
CoreSet usable_cores();
void use_cores(const CoreSet& cores);
int count_cores(const CoreSet& cores);

std::size_t page_bytes();
/// The host's memory, or the limit of this process's container if that is less.
std::size_t host_memory_bytes();
/// The least limit on the control groups, of version 1 or 2, that a file like /proc/self/cgroup lists.
std::size_t cgroup_memory_bytes(const std::filesystem::path& groups, const std::filesystem::path& mounts);
/// What the limits on this process allow it, as `ulimit -v` and `ulimit -d` set them.
std::size_t process_memory_bytes();

/// For a program's `main`: has the next 256 MB of the heap lie on huge pages, and stay mapped when they are
/// freed. A model's containers, history and moves then spare most of their page faults and TLB misses.
void prefer_huge_pages();

// Both are 0 where the system does not tell.
/// Of this process's own memory, without libraries and windows.
std::size_t resident_bytes();
double seconds_without_core();

}  // namespace lazywarp::comm
