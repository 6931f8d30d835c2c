#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>

// What the operating system tells about this machine's cores and memory, and what it can be asked for.
namespace lazywarp::comm {

/// One bit for each core.
using CoreSet = std::array<std::uint64_t, 16>;

/// The cores on which this process may run.
CoreSet usable_cores();
/// Asks that this thread run only on these cores.
void use_cores(const CoreSet& cores);
int count_cores(const CoreSet& cores);

std::size_t page_bytes();
/// Whether this process has memory at this address.
bool is_mapped(std::uintptr_t address);
/// The host's memory, or the limit of this process's container if that is less.
std::size_t host_memory_bytes();
/// The least memory limit of the control groups, of version 1 or 2, that the file `groups` lists. It is like
/// /proc/self/cgroup, and `mounts` is like /sys/fs/cgroup. Without a limit, it is the largest size_t.
std::size_t cgroup_memory_bytes(const std::filesystem::path& groups, const std::filesystem::path& mounts);
/// The memory that `ulimit -v` and `ulimit -d` allow this process.
std::size_t process_memory_bytes();

/// For a program's `main`: has the next 256 MB of the heap lie on huge pages, and stay mapped when they are
/// freed. A model's containers, history and moves then spare most of their page faults and TLB misses.
void prefer_huge_pages();

/// The memory that this process holds, without shared libraries and windows. It is 0 if the system does not
/// tell.
std::size_t resident_bytes();
/// The total time for which this thread was ready to run but had no core. It is 0 if the system does not
/// tell.
double seconds_without_core();

}  // namespace lazywarp::comm
