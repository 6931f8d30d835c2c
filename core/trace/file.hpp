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
    std::uint64_t size() const;

private:
    [[noreturn]] void fail(const char* action) const;

    std::filesystem::path path_;
    int descriptor_;
};

}  // namespace lazywarp::detail
