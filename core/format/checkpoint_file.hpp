#pragma once

#include <optional>

#include "core/format/file.hpp"
#include "core/format/run_identity.hpp"
#include "core/format/totals.hpp"

// A checkpoint file is 16 bytes of magic, the format version, and blocks. A block is its size, its bytes, and
// a checksum of all blocks so far. The first is the header, and an empty one ends the file. Numbers are
// little-endian.
namespace lazywarp::detail {

struct CheckpointHeader {
    static constexpr std::uint64_t format_version = 1;

    RunIdentity run;
    Totals totals;
    /// All events before this key are committed, and none after it.
    Key cut;

    Bytes encode() const;
    static CheckpointHeader decode(ByteView bytes);
};

/// Writes beside the path, which keeps its old content until `commit`.
class CheckpointWriter {
public:
    explicit CheckpointWriter(const std::filesystem::path& path);

    void append(ByteView block);
    void commit();

private:
    Draft draft_;
    File file_;
    std::uint64_t checksum_ = 0;
};

/// Whatever is wrong with the file is a `UsageError` that names it.
class CheckpointReader {
public:
    explicit CheckpointReader(const std::filesystem::path& path);

    /// Empty at the end.
    Bytes next_block();

private:
    [[noreturn]] void reject(const std::string& what) const;

    std::optional<File> file_;
    std::uint64_t offset_ = 0;
    std::uint64_t checksum_ = 0;
};

}  // namespace lazywarp::detail
