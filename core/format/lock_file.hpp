#pragma once

#include <sys/file.h>

#include <filesystem>
#include <string>

namespace lazywarp::detail {

/// What a `LockFile` asks of the system. Tests put other file systems in its place.
struct LockingSystem {
    int (*lock)(int descriptor, int operation) = &flock;
    /// The path of the table of mounted file systems.
    std::string mounts = "/proc/self/mounts";
};

/// Keeps other lazywarp programs from writing a file, by holding FILE.lazywarp-lock. `Claim` uses it.
///
/// The lock file is locked with `flock`, so that the hold ends with the process, however that ends. But some
/// file systems have no locks, or none that reach other hosts. There, whoever made the lock file holds it. It
/// has one line, "HOST PID", from which a later run on that host can tell whether its holder has been killed.
class LockFile {
public:
    /// Throws a `UsageError` if another program holds it or may do so, or if it could not be made.
    explicit LockFile(const std::filesystem::path& guarded, const LockingSystem& system = {});
    LockFile(const LockFile&) = delete;
    LockFile& operator=(const LockFile&) = delete;
    ~LockFile();

private:
    /// Opens the lock file, or else creates it. Returns whether it has created it.
    bool open_or_create(const std::filesystem::path& guarded);
    /// Returns false if the last holder has removed the file meanwhile, so that it must be opened again.
    bool try_to_hold(const std::filesystem::path& guarded, const LockingSystem& system);
    /// For a file that was already there, where locks cannot be trusted. `is_locked` tells whether `flock`
    /// worked.
    void require_dead_holder(const std::filesystem::path& guarded, bool is_locked);
    void write_holder() const;
    /// Closes the file and throws. It is not removed, as it is another program's.
    [[noreturn]] void refuse(const std::string& message) const;

    std::filesystem::path path_;
    int descriptor_ = -1;
};

}  // namespace lazywarp::detail
