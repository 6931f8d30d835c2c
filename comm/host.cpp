#include "comm/host.hpp"

#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <fstream>
#include <thread>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace lazywarp::comm {

CoreSet usable_cores() {
    CoreSet cores{};
#ifdef __linux__
    if (sched_getaffinity(0, sizeof cores, reinterpret_cast<cpu_set_t*>(cores.data())) == 0) return cores;
#endif
    const std::size_t count = std::min<std::size_t>(std::thread::hardware_concurrency(), 64 * cores.size());
    for (std::size_t core = 0; core < count; ++core) cores[core / 64] |= std::uint64_t{1} << (core % 64);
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

// A job's limit may stand on its own group or on any above it. In a container, the upper ones are not
// mounted, and the root of the mount is the container's own.
std::size_t cgroup_memory_bytes(const std::filesystem::path& groups, const std::filesystem::path& mounts) {
    std::size_t bytes = ~std::size_t{0};
    std::ifstream list(groups);
    for (std::string line; std::getline(list, line);) {  // "number:controllers:path"
        const std::size_t first = line.find(':');
        const std::size_t second = line.find(':', first + 1);
        if (second == std::string::npos) continue;
        const std::string controllers = line.substr(first + 1, second - first - 1);
        const bool is_v1 = (',' + controllers + ',').find(",memory,") != std::string::npos;
        if (!is_v1 && !controllers.empty()) continue;
        for (auto group = std::filesystem::path(line.substr(second + 1)).relative_path();;
             group = group.parent_path()) {
            const auto file =
                is_v1 ? mounts / "memory" / group / "memory.limit_in_bytes" : mounts / group / "memory.max";
            if (std::size_t limit = 0; std::ifstream(file) >> limit) bytes = std::min(bytes, limit);
            if (group.empty()) break;
        }
    }
    return bytes;
}

std::size_t page_bytes() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

std::size_t host_memory_bytes() {
    return std::min(static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * page_bytes(),
                    cgroup_memory_bytes("/proc/self/cgroup", "/sys/fs/cgroup"));
}

std::size_t process_memory_bytes() {
    std::size_t bytes = ~std::size_t{0};
    for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
        if (rlimit limit{}; getrlimit(resource, &limit) == 0)
            bytes = std::min<std::size_t>(bytes, limit.rlim_cur);
    }
    return bytes;
}

void prefer_huge_pages() {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
    constexpr int reserve = 256 << 20;
    constexpr int largest_block = 16 << 20;
    constexpr int usual_padding = 128 << 10;
    if (process_memory_bytes() != RLIM_INFINITY) return;  // the reserve would count against the limit
    mallopt(M_MMAP_THRESHOLD, largest_block);
    mallopt(M_TRIM_THRESHOLD, 2 * reserve);
    mallopt(M_TOP_PAD, reserve);
    auto* const start = static_cast<char*>(sbrk(0));
    void* volatile block = std::malloc(largest_block / 2);  // which makes the heap grow
    std::free(block);
    mallopt(M_TOP_PAD, usual_padding);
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
