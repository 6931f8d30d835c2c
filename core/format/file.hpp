#pragma once

#include <filesystem>
#include <lazywarp/detail/bytes.hpp>
#include <optional>
#include <ostream>

#include "core/format/lock_file.hpp"

namespace lazywarp::detail {

/// An open file, without buffering. Every failure is an `Error` that names it.
class File {
public:
    enum class Mode : std::uint8_t { read, create, update };

    File(std::filesystem::path path, Mode mode);
    File(const File&) = delete;
    File& operator=(const File&) = delete;
    ~File();

    const std::filesystem::path& path() const { return path_; }
    void write(ByteView bytes);
    void write_at(std::uint64_t offset, ByteView bytes);
    /// Has the disk begin with what was written, so that a later `sync` has less to wait for.
    void start_sync();
    /// Fills `into`; false if the file ends first.
    bool read_at(std::uint64_t offset, std::span<std::byte> into) const;
    template <class T>
    bool read_value(std::uint64_t offset, T& value) const {
        return read_at(offset, std::as_writable_bytes(std::span(&value, 1)));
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

/// The sole right to write a file, among all lazywarp programs.
class Claim {
public:
    /// Throws a `UsageError` if another program has it, or the file could not be written.
    explicit Claim(const std::filesystem::path& path);

    /// With links followed.
    const std::filesystem::path& path() const { return path_; }
    /// Gives the file that is there, unless it is empty, a second name, and says so in `notes`.
    void keep_earlier(std::ostream& notes) const;
    /// Moves a whole file there in one step. On return, that would outlast a crash of the host.
    void replace_with(const std::filesystem::path& draft) const;

private:
    std::filesystem::path path_;
    std::optional<LockFile> lock_;
};

/// A file beside the claimed one, which replaces it in one step, or else is removed.
class Draft {
public:
    explicit Draft(const Claim& claim) : claim_(claim), path_(path_for(claim.path())) {}
    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;
    ~Draft();

    const std::filesystem::path& path() const { return path_; }
    static std::filesystem::path path_for(const std::filesystem::path& path) {
        return follow_links(path).string() + ".lazywarp-draft";
    }
    void publish() const { claim_.replace_with(path_); }

private:
    const Claim& claim_;
    std::filesystem::path path_;
};

/// Whether the two lead to one file, which need not exist yet.
bool is_same_file(const std::string& a, const std::string& b);

/// Throws a `UsageError` if the two name one file.
void refuse_to_replace(const std::string& output, const std::string& input);

/// `stem`, with a number if need be, such that there is no file of that name, with or without `suffix`.
std::filesystem::path unused_path(const std::string& stem, const std::string& suffix = "");

}  // namespace lazywarp::detail
