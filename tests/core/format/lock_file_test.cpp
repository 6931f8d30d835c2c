#include "core/format/lock_file.hpp"

#include <unistd.h>

#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

using detail::LockFile;
using detail::LockingSystem;

int lock_without_support(int /*descriptor*/, int /*operation*/) {
    errno = ENOSYS;
    return -1;
}

/// Empty if it is granted.
std::string lock_refusal(const std::string& path, const LockingSystem& system) {
    try {
        const LockFile lock(path, system);
        return "";
    } catch (const UsageError& error) {
        return error.what();
    }
}

}  // namespace

TEST(LockFile, KeepsASecondRunOutWhereLocksFail) {
    const ScratchFolder folder;
    const LockingSystem system{.lock = &lock_without_support};
    std::string holder;
    {
        const LockFile first(folder / "f", system);
        EXPECT_THAT(lock_refusal(folder / "f", system),
                    AllOf(HasSubstr("process " + std::to_string(getpid())),
                          HasSubstr("remove " + folder / "f.lazywarp-lock")));
        holder = content_of(folder / "f.lazywarp-lock");
    }
    EXPECT_EQ(lock_refusal(folder / "f", system), "");
    // Linux gives no process so high a number, so this is what a killed run on this host has left.
    folder.write("f.lazywarp-lock", holder.substr(0, holder.find(' ')) + " 2000000000\n");
    EXPECT_EQ(lock_refusal(folder / "f", system), "");
}

TEST(LockFile, OfAnotherHostIsTakenOverOnlyWhereLocksReachThatHost) {
    const ScratchFolder folder;
    const auto refusal_on = [&](const std::string& options) {
        const std::string mounts = "a / nfs rw,nolock 0 0\nb " +
                                   std::filesystem::canonical(folder / "").string() + " lustre " + options +
                                   " 0 0\nc /elsewhere nfs nolock 0 0\n";
        folder.write("f.lazywarp-lock", "another-host 12\n");
        return lock_refusal(folder / "f", {.mounts = folder.write("mounts", mounts)});
    };
    for (const char* options : {"rw,flock", "rw,local_lock=none"}) EXPECT_EQ(refusal_on(options), "");
    for (const char* options : {"rw,localflock", "rw,nolock", "local_lock=all,rw"})
        EXPECT_THAT(refusal_on(options), HasSubstr("process 12 on another-host"));
}

}  // namespace lazywarp::test
