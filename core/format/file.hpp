#pragma once

#include <filesystem>
#include <lazywarp/detail/bytes.hpp>

namespace lazywarp::detail {

/// An open file, without buffering. Every failure is an `Error` that names it.
class File {
public:
    enum class Mode : std::uint8_t { read, create };

    File(std::filesystem::path path, Mode mode);
    File(const File&) = delete;
    File& operator=(const File&) = delete;
    ~File();

    const std::filesystem::path& path() const { return path_; }
    void write(ByteView bytes);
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

/// A file beside `target` that replaces it in one step, or else is removed. If it cannot be made, that is a
/// `UsageError`.
class Draft {
public:
    explicit Draft(std::filesystem::path target);
    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;
    ~Draft();

    const std::filesystem::path& path() const { return path_; }
    void publish() const;

private:
    std::filesystem::path target_;
    std::filesystem::path path_;
};

/// Throws if `path` is a folder, a device or the like, which no file should replace.
void require_replaceable(const std::filesystem::path& path);

/// Whether the two lead to one file, which need not exist yet.
bool is_same_file(const std::string& a, const std::string& b);

/// Throws a `UsageError` if the two name one file.
void refuse_to_replace(const std::string& output, const std::string& input);

/// `stem`, with a number if need be, such that there is no file of that name, with or without `suffix`.
std::filesystem::path unused_path(const std::string& stem, const std::string& suffix = "");

}  // namespace lazywarp::detail
