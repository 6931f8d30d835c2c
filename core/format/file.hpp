#pragma once

#include <cstdint>
#include <filesystem>
#include <lazywarp/detail/bytes.hpp>
#include <optional>
#include <ostream>
#include <span>
#include <string>

#include "core/format/lock_file.hpp"

// Files on disk. An output never takes the place of an earlier file until it is whole: its writer takes a
// `Claim` on the path, writes a `Draft` beside it, and renames that.
namespace lazywarp::detail {

/// An open file, without buffering. Every failure is an `Error` that names it.
class File {
public:
    enum class Mode : std::uint8_t {
        read,
        /// Writes a new file, or empties the one that is there.
        create,
        /// Reads and writes a file that exists.
        update
    };

    File(std::filesystem::path path, Mode mode);
    File(const File&) = delete;
    File& operator=(const File&) = delete;
    ~File();

    const std::filesystem::path& path() const { return path_; }
    /// Goes on where the last call of it has stopped. Unlike `write_at`, it works on a pipe too.
    void write(ByteView bytes);
    void write_at(std::uint64_t offset, ByteView bytes);
    /// Has the disk begin with what was written, so that a later `sync` has less to wait for.
    void start_sync();
    /// Fills `into`, and returns false if the file ends first.
    bool read_at(std::uint64_t offset, std::span<std::byte> into) const;
    /// Returns nothing if the file ends first.
    template <class T>
    std::optional<T> value_at(std::uint64_t offset) const {
        T value{};
        const bool is_whole = read_at(offset, std::as_writable_bytes(std::span(&value, 1)));
        if (!is_whole) return std::nullopt;
        return value;
    }
    std::uint64_t size() const;
    /// Returns when what was written would outlast a crash of the host.
    void sync();

private:
    [[noreturn]] void fail(const char* action) const;

    std::filesystem::path path_;
    int descriptor_;
};

/// Where a file that is written to `path` belongs: there, or at the end of its symbolic links.
std::filesystem::path follow_links(std::filesystem::path path);

/// Throws if `path` is a folder, a device or the like, which no file should replace.
void require_replaceable(const std::filesystem::path& path);

/// The sole right to write a file, among all lazywarp programs. A run takes it at its start, so that a second
/// run with the same output is refused before either has done any work.
class Claim {
public:
    /// Throws a `UsageError` if another program has the right, or the file could not be written.
    explicit Claim(const std::filesystem::path& path);

    /// The path at the end of any symbolic links.
    const std::filesystem::path& path() const { return path_; }
    /// Keeps the file that is there as PATH.earlier, and says so in `notes`. An empty file is not kept.
    void keep_earlier(std::ostream& notes) const;
    /// Moves a whole file to the path in one step. On return, that would outlast a crash of the host.
    void replace_with(const std::filesystem::path& draft) const;

private:
    std::filesystem::path path_;
    std::optional<LockFile> lock_;
};

/// Names a file beside the claimed one, for the new content. If it is not published, the destructor removes
/// it.
class Draft {
public:
    explicit Draft(const Claim& claim) : claim_(claim), path_(path_for(claim.path())) {}
    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;
    ~Draft();

    const std::filesystem::path& path() const { return path_; }
    /// Where the draft for `path` is. Ranks that do not hold the claim find it by this.
    static std::filesystem::path path_for(const std::filesystem::path& path) {
        return follow_links(path).string() + ".lazywarp-draft";
    }
    /// Replaces the claimed file in one step.
    void publish() const { claim_.replace_with(path_); }

private:
    const Claim& claim_;
    std::filesystem::path path_;
};

/// Whether the two paths lead to one file, which need not exist yet.
bool is_same_file(const std::string& a, const std::string& b);

/// Throws a `UsageError` if writing the output would destroy the input.
void refuse_to_replace(const std::string& output, const std::string& input);

/// The first of STEM, STEM-2, STEM-3 and so on that names no file, either as it is or with `suffix` after it.
std::filesystem::path unused_path(const std::string& stem, const std::string& suffix = "");

}  // namespace lazywarp::detail
