#include "core/format/lock_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <mntent.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <lazywarp/error.hpp>
#include <sstream>
#include <utility>

namespace lazywarp::detail {
namespace {

constexpr std::size_t most_holder_bytes = 512;

std::string own_host() {
    std::array<char, most_holder_bytes / 2> name{};
    gethostname(name.data(), name.size() - 1);
    return name.data();
}

/// Whether the file is on a mount of Lustre or NFS whose options keep locks within a host.
bool has_local_locks(const std::filesystem::path& file, const std::string& mounts) {
    constexpr std::array local_options{"localflock", "nolock", "local_lock=flock", "local_lock=all"};
    constexpr std::size_t most_line_bytes = 8192;
    std::error_code ignored;
    const std::string path = std::filesystem::canonical(file, ignored);
    FILE* const table = setmntent(mounts.c_str(), "r");
    if (table == nullptr) return false;
    std::size_t deepest = 0;
    bool is_local = false;
    std::array<char, most_line_bytes> line{};
    for (mntent mount{}; getmntent_r(table, &mount, line.data(), line.size()) != nullptr;) {
        const std::string folder = std::filesystem::path(mount.mnt_dir) / "";
        if (!path.starts_with(folder) || folder.size() < deepest) continue;
        deepest = folder.size();
        is_local = std::any_of(local_options.begin(), local_options.end(),
                               [&](const char* option) { return hasmntopt(&mount, option) != nullptr; });
    }
    endmntent(table);
    return is_local;
}

bool is_still_named(int descriptor, const std::filesystem::path& path) {
    struct stat held {};
    struct stat named {};
    return fstat(descriptor, &held) != 0 || (stat(path.c_str(), &named) == 0 && held.st_ino == named.st_ino);
}

}  // namespace

LockFile::LockFile(const std::filesystem::path& guarded, const LockingSystem& system)
    : path_(guarded.string() + ".lazywarp-lock") {
    while (!try_to_hold(guarded, system)) close(descriptor_);
    // If the name cannot be written, the file holds all the same, as one with no name is never taken over.
    const std::string holder = fmt::format("{} {}\n", own_host(), getpid());
    if (ftruncate(descriptor_, 0) == 0 && pwrite(descriptor_, holder.data(), holder.size(), 0) > 0)
        fdatasync(descriptor_);
}

LockFile::~LockFile() {
    unlink(path_.c_str());
    close(descriptor_);
}

bool LockFile::try_to_hold(const std::filesystem::path& guarded, const LockingSystem& system) {
    constexpr int flags = O_CLOEXEC | O_RDWR | O_CREAT;
    constexpr mode_t for_all = 0666;
    descriptor_ = open(path_.c_str(), flags | O_EXCL, for_all);
    const bool is_new = descriptor_ >= 0;
    if (!is_new && errno == EEXIST) descriptor_ = open(path_.c_str(), flags, for_all);
    if (descriptor_ < 0)
        throw UsageError(
            fmt::format("cannot create {}: {}", guarded.string(), std::generic_category().message(errno)));
    const bool is_locked = system.lock(descriptor_, LOCK_EX | LOCK_NB) == 0;
    if (!is_locked && errno == EWOULDBLOCK)
        refuse(fmt::format("another run is writing {}", guarded.string()));
    if (!is_still_named(descriptor_, path_)) return false;
    if (!is_new && (!is_locked || has_local_locks(path_, system.mounts)))
        require_dead_holder(guarded, is_locked);
    return true;
}

void LockFile::require_dead_holder(const std::filesystem::path& guarded, bool is_locked) {
    std::array<char, most_holder_bytes> text{};
    std::string host;
    pid_t process = 0;
    if (pread(descriptor_, text.data(), text.size() - 1, 0) > 0)
        std::istringstream(text.data()) >> host >> process;
    // A lock that stays within this host still shows that no process here holds the file.
    const bool is_from_here = process > 0 && host == own_host();
    if (is_from_here && (is_locked || (kill(process, 0) != 0 && errno == ESRCH))) return;
    const std::string holder = process > 0 ? fmt::format(", process {} on {},", process, host) : "";
    refuse(fmt::format(
        "another run{} may be writing {}, and this file system has no locks that could tell; if that run has "
        "ended, remove {}",
        holder, guarded.string(), path_.string()));
}

void LockFile::refuse(const std::string& message) {
    close(std::exchange(descriptor_, -1));
    throw UsageError(message);
}

}  // namespace lazywarp::detail
