#include "core/format/file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <lazywarp/error.hpp>
#include <system_error>

namespace lazywarp::detail {
namespace {

/// The user's umask narrows these.
constexpr mode_t new_file_permissions = 0666;

int open_flags_for(File::Mode mode) {
    if (mode == File::Mode::read) return O_RDONLY;
    if (mode == File::Mode::update) return O_RDWR;
    return O_WRONLY | O_CREAT | O_TRUNC;
}

/// One spelling for all paths that lead to a file, whether it exists or not. It is empty after a failure.
std::filesystem::path resolved_path(const std::string& path) {
    std::error_code ignored;
    const std::filesystem::path absolute = std::filesystem::absolute(follow_links(path), ignored);
    return std::filesystem::weakly_canonical(absolute, ignored);
}

}  // namespace

File::File(std::filesystem::path path, Mode mode)
    : path_(std::move(path)),
      descriptor_(open(path_.c_str(), O_CLOEXEC | open_flags_for(mode), new_file_permissions)) {
    if (descriptor_ < 0) fail(mode == Mode::create ? "create" : "open");
}

File::~File() { close(descriptor_); }

void File::fail(const char* action) const {
    throw Error(
        fmt::format("cannot {} {}: {}", action, path_.string(), std::generic_category().message(errno)));
}

void File::write(ByteView bytes) {
    while (!bytes.empty()) {
        const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
        if (written < 0 && errno != EINTR) fail("write");
        if (written > 0) bytes = bytes.subspan(static_cast<std::size_t>(written));
    }
}

void File::write_at(std::uint64_t offset, ByteView bytes) {
    for (std::size_t done = 0; done < bytes.size();) {
        const ssize_t written =
            pwrite(descriptor_, bytes.data() + done, bytes.size() - done, static_cast<off_t>(offset + done));
        if (written < 0 && errno != EINTR) fail("write");
        if (written > 0) done += static_cast<std::size_t>(written);
    }
}

// NOLINTNEXTLINE(readability-make-member-function-const)
void File::start_sync() {
#ifdef __linux__
    // This is only advice, so a failure does not matter.
    sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE);
#endif
}

bool File::read_at(std::uint64_t offset, std::span<std::byte> into) const {
    for (std::size_t done = 0; done < into.size();) {
        const ssize_t got =
            pread(descriptor_, into.data() + done, into.size() - done, static_cast<off_t>(offset + done));
        if (got == 0) return false;
        if (got < 0 && errno != EINTR) fail("read");
        if (got > 0) done += static_cast<std::size_t>(got);
    }
    return true;
}

std::uint64_t File::size() const {
    struct stat status {};
    if (fstat(descriptor_, &status) != 0) fail("read");
    return static_cast<std::uint64_t>(status.st_size);
}

void File::sync() {
    // Some file systems cannot sync a folder, and say so with EINVAL.
    if (fsync(descriptor_) != 0 && errno != EINVAL) fail("write");
}

std::filesystem::path follow_links(std::filesystem::path path) {
    // Linux has the same limit.
    constexpr int most_links = 40;
    std::error_code ignored;
    for (int links = 0; std::filesystem::is_symlink(path, ignored); ++links) {
        if (links == most_links) throw UsageError(path.string() + " is a loop of symbolic links");
        path = path.parent_path() / std::filesystem::read_symlink(path, ignored);
    }
    return path;
}

Claim::Claim(const std::filesystem::path& path) : path_(follow_links(path)) {
    require_replaceable(path);
    lock_.emplace(path_);
}

void Claim::keep_earlier(std::ostream& notes) const {
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path_, error);
    if (error || size == 0) return;
    const std::filesystem::path aside = unused_path(path_.string() + ".earlier");
    // With a hard link, there is no moment without a file at the path. But not all file systems have those.
    std::filesystem::create_hard_link(path_, aside, error);
    if (error) std::filesystem::rename(path_, aside, error);
    if (error) throw Error(fmt::format("cannot keep the earlier {}: {}", path_.string(), error.message()));
    notes << fmt::format("note: The earlier {} is now {}.\n", path_.string(), aside.string()) << std::flush;
}

void Claim::replace_with(const std::filesystem::path& draft) const {
    File(draft, File::Mode::read).sync();
    std::error_code error;
    std::filesystem::rename(draft, path_, error);
    if (error) throw Error(fmt::format("cannot replace {}: {}", path_.string(), error.message()));
    // The new name is on disk only once its folder is. A folder that may not be read cannot be synced.
    const std::filesystem::path folder = std::filesystem::absolute(path_).parent_path();
    if (access(folder.c_str(), R_OK) == 0) File(folder, File::Mode::read).sync();
}

Draft::~Draft() { unlink(path_.c_str()); }

void require_replaceable(const std::filesystem::path& path) {
    std::error_code ignored;
    if (std::filesystem::exists(path, ignored) && !std::filesystem::is_regular_file(path, ignored))
        throw UsageError(path.string() + " is not a regular file");
}

bool is_same_file(const std::string& a, const std::string& b) {
    if (a.empty() || b.empty()) return false;
    std::error_code ignored;
    if (std::filesystem::equivalent(a, b, ignored)) return true;
    const std::filesystem::path resolved = resolved_path(a);
    return !resolved.empty() && resolved == resolved_path(b);
}

void refuse_to_replace(const std::string& output, const std::string& input) {
    if (is_same_file(output, input))
        throw UsageError(output + " is an input of this command, so it cannot be an output too");
}

std::filesystem::path unused_path(const std::string& stem, const std::string& suffix) {
    for (int number = 1;; ++number) {
        const std::string path = number == 1 ? stem : fmt::format("{}-{}", stem, number);
        if (!std::filesystem::exists(path) && !std::filesystem::exists(path + suffix)) return path;
    }
}

}  // namespace lazywarp::detail
