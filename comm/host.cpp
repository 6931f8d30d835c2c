#include "comm/host.hpp"

#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <string>
#include <thread>

#ifdef __GLIBC__
#include <malloc.h>
#endif

// This is null unless the program was built with AddressSanitizer.
extern "C" [[gnu::weak]] void get_shadow_mapping(std::size_t* scale,
                                                 std::size_t* offset) __asm__("__asan_get_shadow_mapping");

namespace lazywarp::comm {
namespace {

constexpr std::size_t cores_per_word = 64;
constexpr std::size_t no_memory_limit = std::numeric_limits<std::size_t>::max();

/// The least number in the files of this name, in the folder of `group` and in those above it up to `mount`.
/// A job's limit may stand on any of them. In a container, the upper groups are not mounted, and the root of
/// the mount is the container's own.
std::size_t least_limit_from(std::filesystem::path group, const std::filesystem::path& mount,
                             const char* name) {
    std::size_t least = no_memory_limit;
    for (;;) {
        std::ifstream file(mount / group / name);
        std::size_t limit = 0;
        file >> limit;
        if (file) least = std::min(least, limit);
        if (group.empty()) return least;
        group = group.parent_path();
    }
}

}  // namespace

CoreSet usable_cores() {
    CoreSet cores{};
#ifdef __linux__
    if (sched_getaffinity(0, sizeof cores, reinterpret_cast<cpu_set_t*>(cores.data())) == 0) return cores;
#endif
    const std::size_t count =
        std::min<std::size_t>(std::thread::hardware_concurrency(), cores_per_word * cores.size());
    for (std::size_t core = 0; core < count; ++core) {
        cores[core / cores_per_word] |= std::uint64_t{1} << (core % cores_per_word);
    }
    return cores;
}

void use_cores([[maybe_unused]] const CoreSet& cores) {
#ifdef __linux__
    // A refusal costs nothing but speed.
    sched_setaffinity(0, sizeof cores, reinterpret_cast<const cpu_set_t*>(cores.data()));
#endif
}

int count_cores(const CoreSet& cores) {
    int count = 0;
    for (const std::uint64_t word : cores) count += std::popcount(word);
    return count;
}

std::size_t cgroup_memory_bytes(const std::filesystem::path& groups, const std::filesystem::path& mounts) {
    std::size_t bytes = no_memory_limit;
    std::ifstream list(groups);
    // Each line is "number:controllers:path". In version 2 it names no controllers.
    for (std::string line; std::getline(list, line);) {
        const std::size_t first_colon = line.find(':');
        const std::size_t second_colon = line.find(':', first_colon + 1);
        if (second_colon == std::string::npos) continue;
        const std::string controllers = line.substr(first_colon + 1, second_colon - first_colon - 1);
        const auto group = std::filesystem::path(line.substr(second_colon + 1)).relative_path();
        if (controllers.empty()) {
            bytes = std::min(bytes, least_limit_from(group, mounts, "memory.max"));
        } else if ((',' + controllers + ',').find(",memory,") != std::string::npos) {
            bytes = std::min(bytes, least_limit_from(group, mounts / "memory", "memory.limit_in_bytes"));
        }
    }
    return bytes;
}

std::size_t page_bytes() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

/// AddressSanitizer maps an eighth of all addresses for its own bookkeeping, to which no model points.
static bool is_in_sanitizers_shadow(std::uintptr_t address) {
    if (get_shadow_mapping == nullptr) return false;
    constexpr std::uintptr_t end_of_addresses = std::uintptr_t{1} << 47;
    std::size_t scale = 0;
    std::size_t offset = 0;
    get_shadow_mapping(&scale, &offset);
    return address >= offset && address - offset < end_of_addresses >> scale;
}

bool is_mapped(std::uintptr_t address) {
    if (is_in_sanitizers_shadow(address)) return false;
    // mincore fails with ENOMEM exactly if the page is not mapped.
    const std::uintptr_t page = address - address % page_bytes();
    unsigned char is_resident = 0;
    return mincore(std::bit_cast<void*>(page), 1, &is_resident) == 0 || errno != ENOMEM;
}

std::size_t host_memory_bytes() {
    return std::min(static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * page_bytes(),
                    cgroup_memory_bytes("/proc/self/cgroup", "/sys/fs/cgroup"));
}

std::size_t process_memory_bytes() {
    std::size_t bytes = no_memory_limit;
    for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
        rlimit limit{};
        if (getrlimit(resource, &limit) == 0) bytes = std::min<std::size_t>(bytes, limit.rlim_cur);
    }
    return bytes;
}

void prefer_huge_pages() {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
    // The reserve takes only address space until it is used.
    constexpr int reserve = 256 << 20;
    // Blocks below this size come from the heap, and so from the reserve. Larger ones get their own mappings.
    constexpr int largest_block = 16 << 20;
    constexpr int glibc_default_padding = 128 << 10;
    // Under a limit on address space, the reserve would count against it.
    if (process_memory_bytes() != RLIM_INFINITY) return;
    mallopt(M_MMAP_THRESHOLD, largest_block);
    mallopt(M_TRIM_THRESHOLD, 2 * reserve);

    // Makes the heap grow once, with the reserve as its padding. `volatile` keeps the calls from being
    // elided.
    mallopt(M_TOP_PAD, reserve);
    auto* const start = static_cast<char*>(sbrk(0));
    void* volatile block = std::malloc(largest_block / 2);
    std::free(block);
    mallopt(M_TOP_PAD, glibc_default_padding);

    // All of this is advice: a refusal costs nothing but speed.
    madvise(start, static_cast<std::size_t>(static_cast<char*>(sbrk(0)) - start), MADV_HUGEPAGE);
#endif
}

std::size_t resident_bytes() {
    std::size_t pages = 0;
    std::size_t resident = 0;
    std::size_t shared = 0;
    std::ifstream("/proc/self/statm") >> pages >> resident >> shared;
    return (resident - shared) * page_bytes();
}

double seconds_without_core() {
    double running_ns = 0;
    double waiting_ns = 0;
    std::ifstream("/proc/thread-self/schedstat") >> running_ns >> waiting_ns;
    return waiting_ns * 1e-9;
}

}  // namespace lazywarp::comm
