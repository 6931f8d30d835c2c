#include "core/format/lock_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <mntent.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <lazywarp/error.hpp>
#include <sstream>
#include <system_error>

namespace lazywarp::detail {
namespace {

/// POSIX limits the name of a host to 255 bytes.
constexpr std::size_t most_host_name_bytes = 256;

/// Who holds a lock file, by the file's own account.
struct LockHolder {
    std::string host;
    /// It is 0 if the file names no holder.
    pid_t process = 0;
};

LockHolder read_lock_holder(int descriptor) {
    // There is room for the longest name and any number, and the last byte stays a NUL.
    std::array<char, 2 * most_host_name_bytes> text{};
    LockHolder holder;
    const ssize_t length = pread(descriptor, text.data(), text.size() - 1, 0);
    if (length > 0) std::istringstream(text.data()) >> holder.host >> holder.process;
    return holder;
}

bool is_process_gone(pid_t process) {
    // Signal 0 is not delivered. It only tests whether the process exists.
    return kill(process, 0) != 0 && errno == ESRCH;
}

std::string own_host() {
    std::array<char, most_host_name_bytes> name{};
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
    // Of the mounts above the file, the one with the longest path holds it.
    std::size_t deepest = 0;
    bool is_local = false;
    std::array<char, most_line_bytes> line{};
    mntent mount{};
    while (getmntent_r(table, &mount, line.data(), line.size()) != nullptr) {
        const std::string folder = std::filesystem::path(mount.mnt_dir) / "";
        if (!path.starts_with(folder) || folder.size() < deepest) continue;
        deepest = folder.size();
        is_local = std::any_of(local_options.begin(), local_options.end(),
                               [&](const char* option) { return hasmntopt(&mount, option) != nullptr; });
    }
    endmntent(table);
    return is_local;
}

/// Whether the path still leads to the open file. If the open file cannot be examined, that is assumed.
bool is_still_named(int descriptor, const std::filesystem::path& path) {
    struct stat held {};
    if (fstat(descriptor, &held) != 0) return true;
    struct stat named {};
    if (stat(path.c_str(), &named) != 0) return false;
    return held.st_ino == named.st_ino;
}

}  // namespace

LockFile::LockFile(const std::filesystem::path& guarded, const LockingSystem& system)
    : path_(guarded.string() + ".lazywarp-lock") {
    while (!try_to_hold(guarded, system)) close(descriptor_);
    write_holder();
}

LockFile::~LockFile() {
    unlink(path_.c_str());
    close(descriptor_);
}

bool LockFile::open_or_create(const std::filesystem::path& guarded) {
    constexpr int flags = O_CLOEXEC | O_RDWR | O_CREAT;
    constexpr mode_t writable_by_all = 0666;
    descriptor_ = open(path_.c_str(), flags | O_EXCL, writable_by_all);
    if (descriptor_ >= 0) return true;
    if (errno == EEXIST) descriptor_ = open(path_.c_str(), flags, writable_by_all);
    if (descriptor_ >= 0) return false;
    throw UsageError(
        fmt::format("cannot create {}: {}", guarded.string(), std::generic_category().message(errno)));
}

bool LockFile::try_to_hold(const std::filesystem::path& guarded, const LockingSystem& system) {
    const bool is_new = open_or_create(guarded);
    const bool is_locked = system.lock(descriptor_, LOCK_EX | LOCK_NB) == 0;
    if (!is_locked && errno == EWOULDBLOCK)
        refuse(fmt::format("another run is writing {}", guarded.string()));
    if (!is_still_named(descriptor_, path_)) return false;
    if (is_new) return true;
    const bool excludes_all_hosts = is_locked && !has_local_locks(path_, system.mounts);
    if (!excludes_all_hosts) require_dead_holder(guarded, is_locked);
    return true;
}

void LockFile::require_dead_holder(const std::filesystem::path& guarded, bool is_locked) {
    const LockHolder holder = read_lock_holder(descriptor_);
    const bool is_named = holder.process > 0;
    const bool is_from_this_host = is_named && holder.host == own_host();
    // A lock that stays within this host still shows that no process here holds the file.
    if (is_from_this_host && (is_locked || is_process_gone(holder.process))) return;
    const std::string name = is_named ? fmt::format(", process {} on {},", holder.process, holder.host) : "";
    refuse(fmt::format(
        "another run{} may be writing {}, and this file system has no locks that could tell; if that run has "
        "ended, remove {}",
        name, guarded.string(), path_.string()));
}

// A failure does no harm: without working locks, a file that names no holder is never taken over.
void LockFile::write_holder() const {
    const std::string line = fmt::format("{} {}\n", own_host(), getpid());
    if (ftruncate(descriptor_, 0) != 0) return;
    const ssize_t written = pwrite(descriptor_, line.data(), line.size(), 0);
    if (written > 0) fdatasync(descriptor_);
}

void LockFile::refuse(const std::string& message) const {
    close(descriptor_);
    throw UsageError(message);
}

}  // namespace lazywarp::detail
