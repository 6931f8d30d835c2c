#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "core/format/checkpoint_header.hpp"
#include "core/format/file.hpp"

// The outer layer of a checkpoint file: a series of blocks with checksums.
//
// In the descriptions of all stored formats, u16, u32, u64, i64 and f64 are little-endian numbers of so many
// bits, with no padding between them. "Sized" bytes, and a "text", have their length before them as a u64.
//
//     16 bytes   "lazywarp ckpt\r\n\x1a"
//     u64        the format version, 1 or 2
//     blocks     each is sized bytes, and then a u64 checksum
//
// The first block is the header (checkpoint_header.hpp). For one run, the further blocks hold records
// (core/checkpoint/checkpoint_records.hpp), and an empty block ends the file. For an experiment, each holds a
// finished run (`RunRecord`), and no empty block need follow, as the file grows with each run.
//
// A block's checksum is `mix(salt) + hash_bytes(bytes)`. In format 2 the salt is the block's offset in the
// file, so that ranks can write and read blocks in any order. In format 1 it is the checksum of the block
// before, or 0 for the first.
namespace lazywarp::detail {

/// The bytes that a block takes for its size and its checksum.
inline constexpr std::uint64_t block_overhead = 2 * sizeof(std::uint64_t);

/// Writes a block at `offset`, and returns the offset of the next.
std::uint64_t write_block(File& file, std::uint64_t offset, ByteView block);

/// Writes a checkpoint into a `Draft`, so that the claimed path keeps its old content until the new is whole.
class CheckpointWriter {
public:
    explicit CheckpointWriter(const Claim& claim);

    void append(ByteView block);
    /// Where the next block goes.
    std::uint64_t offset() const { return offset_; }
    /// Goes on after blocks that were written with `write_block`, perhaps by other ranks.
    void skip_to(std::uint64_t offset) { offset_ = offset; }
    /// Ends the file, and moves it to the claimed path.
    void commit();
    /// For an experiment: moves the file to the claimed path without ending it. Later blocks go straight
    /// there.
    void publish() { draft_.publish(); }
    void sync() { file_.sync(); }

private:
    Draft draft_;
    File file_;
    std::uint64_t offset_;
};

/// Reads the blocks of a checkpoint, and checks their checksums. Whatever is wrong with the file is a
/// `UsageError` that names it.
class CheckpointReader {
public:
    /// Identifies a block without its bytes.
    struct BlockEntry {
        std::uint64_t offset;
        std::uint64_t checksum;
    };

    /// Reads the header at once.
    explicit CheckpointReader(const std::filesystem::path& path);

    std::uint64_t format() const { return format_; }
    const CheckpointHeader& header() const { return header_; }

    /// Reads the block after the last one that was read. It is empty at the end of a run's checkpoint.
    Bytes next_block();
    Bytes block_at(std::uint64_t offset);
    bool is_at_end() const { return offset_ == file_->size(); }

    /// Lists the blocks that are still to be read, and the empty one at the end. It reads only their sizes
    /// and checksums.
    std::vector<BlockEntry> list_blocks();
    /// Whether this file has a block that was listed in a file of the same name, perhaps on another host.
    bool has(const BlockEntry& block) const { return checksum_at(block.offset) == block.checksum; }

private:
    [[noreturn]] void reject(const std::string& what) const;
    void open_file(const std::filesystem::path& path);
    void read_format();
    /// The checksum that is stored for the block at this offset, or 0 if no block can be there.
    std::uint64_t checksum_at(std::uint64_t offset) const;

    std::optional<File> file_;
    std::uint64_t format_ = 0;
    CheckpointHeader header_{};
    /// Where the next block begins.
    std::uint64_t offset_ = 0;
    /// The checksum of the block before that one, which is the salt in format 1.
    std::uint64_t last_checksum_ = 0;
};

}  // namespace lazywarp::detail
