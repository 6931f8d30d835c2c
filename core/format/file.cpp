#include "core/format/file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <lazywarp/error.hpp>

namespace lazywarp::detail {

File::File(std::filesystem::path path, Mode mode)
    : path_(std::move(path)),
      descriptor_(open(path_.c_str(),
                       O_CLOEXEC | (mode == Mode::read ? O_RDONLY : O_RDWR | O_CREAT | O_TRUNC), 0666)) {
    if (descriptor_ < 0) fail(mode == Mode::read ? "open" : "create");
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
    if (fsync(descriptor_) != 0) fail("write");
}

Draft::Draft(std::filesystem::path target) : target_(std::move(target)), path_(target_.string() + ".tmp") {
    try {
        require_replaceable(target_);
        const File trial(path_, File::Mode::create);
    } catch (const Error& error) {
        throw UsageError(error.what());
    }
}

Draft::~Draft() { unlink(path_.c_str()); }

void Draft::publish() const {
    std::error_code error;
    if (std::filesystem::rename(path_, target_, error); error)
        throw Error(fmt::format("cannot replace {}: {}", target_.string(), error.message()));
}

void require_replaceable(const std::filesystem::path& path) {
    std::error_code ignored;
    if (std::filesystem::exists(path, ignored) && !std::filesystem::is_regular_file(path, ignored))
        throw Error(path.string() + " is not a regular file");
}

bool is_same_file(const std::string& a, const std::string& b) {
    if (a.empty() || b.empty()) return false;
    std::error_code ignored;
    const auto resolved = [&](const std::string& path) {
        return std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored);
    };
    return std::filesystem::equivalent(a, b, ignored) || (!resolved(a).empty() && resolved(a) == resolved(b));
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
