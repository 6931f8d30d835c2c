#pragma once

#include <sys/file.h>

#include <filesystem>
#include <string>

namespace lazywarp::detail {

/// What a `LockFile` asks of the system. Tests put other file systems in its place.
struct LockingSystem {
    int (*lock)(int descriptor, int operation) = &flock;
    /// The table of mounted file systems.
    std::string mounts = "/proc/self/mounts";
};

/// A file beside the guarded one, which one program at a time can hold. It is locked, so that the hold ends
/// with the process. Where locks fail or do not reach other hosts, the file's presence is the hold. For that
/// it names its holder's host and process, which tells on that host whether the holder has been killed.
class LockFile {
public:
    /// Throws a `UsageError` if another program holds it or may do so, or if it could not be made.
    explicit LockFile(const std::filesystem::path& guarded, const LockingSystem& system = {});
    LockFile(const LockFile&) = delete;
    LockFile& operator=(const LockFile&) = delete;
    ~LockFile();

private:
    /// False if the last holder has removed the file meanwhile.
    bool try_to_hold(const std::filesystem::path& guarded, const LockingSystem& system);
    void require_dead_holder(const std::filesystem::path& guarded, bool is_locked);
    [[noreturn]] void refuse(const std::string& message);

    std::filesystem::path path_;
    int descriptor_ = -1;
};

}  // namespace lazywarp::detail
