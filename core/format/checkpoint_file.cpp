#include "core/format/checkpoint_file.hpp"

#include <fmt/format.h>

#include <array>
#include <lazywarp/error.hpp>

#include "core/numbers/mix.hpp"

namespace lazywarp::detail {
namespace {

constexpr std::string_view checkpoint_magic = "lazywarp ckpt\r\n\x1a";
/// The header's block comes after the magic and the format version.
constexpr std::uint64_t first_block_offset = checkpoint_magic.size() + sizeof(std::uint64_t);

std::uint64_t block_checksum(std::uint64_t salt, ByteView block) { return mix(salt) + hash_bytes(block); }

}  // namespace

std::uint64_t write_block(File& file, std::uint64_t offset, ByteView block) {
    Bytes whole;
    put_sized(whole, block);
    put(whole, block_checksum(offset, block));
    file.write_at(offset, whole);
    return offset + whole.size();
}

CheckpointWriter::CheckpointWriter(const Claim& claim)
    : draft_(claim), file_(draft_.path(), File::Mode::create), offset_(first_block_offset) {
    file_.write(std::as_bytes(std::span(checkpoint_magic)));
    file_.write(bytes_of(CheckpointHeader::format_version));
}

void CheckpointWriter::append(ByteView block) { offset_ = write_block(file_, offset_, block); }

void CheckpointWriter::commit() {
    append({});
    draft_.publish();
}

CheckpointReader::CheckpointReader(const std::filesystem::path& path) : offset_(first_block_offset) {
    open_file(path);
    read_format();
    const Bytes first = next_block();
    try {
        header_ = CheckpointHeader::decode(first, format_);
    } catch (const std::runtime_error&) {
        reject("is corrupt: its header cannot be read");
    }
}

void CheckpointReader::reject(const std::string& what) const {
    throw UsageError(file_->path().string() + ' ' + what);
}

void CheckpointReader::open_file(const std::filesystem::path& path) {
    std::array<std::byte, checkpoint_magic.size()> magic{};
    try {
        file_.emplace(path, File::Mode::read);
        file_->read_at(0, magic);
    } catch (const Error& error) {
        throw UsageError(error.what());
    }
    if (text_of(magic) != checkpoint_magic) reject("is not a lazywarp checkpoint");
}

void CheckpointReader::read_format() {
    const std::optional format = file_->value_at<std::uint64_t>(checkpoint_magic.size());
    if (!format) reject("is cut short");
    format_ = *format;
    if (format_ == 0) reject("is corrupt: it has no format");
    if (format_ > CheckpointHeader::format_version) {
        reject(fmt::format("has checkpoint format {}, but this lazywarp reads only up to {}; use a newer one",
                           format_, CheckpointHeader::format_version));
    }
}

Bytes CheckpointReader::next_block() {
    const std::optional size = file_->value_at<std::uint64_t>(offset_);
    if (!size || *size > file_->size()) reject("is cut short or corrupt");
    const std::uint64_t content_offset = offset_ + sizeof(std::uint64_t);
    const std::optional stored_checksum = file_->value_at<std::uint64_t>(content_offset + *size);
    if (!stored_checksum) reject("is cut short or corrupt");

    Bytes block;
    file_->read_at(content_offset, {block.extend(*size), *size});
    const std::uint64_t salt = format_ == 1 ? last_checksum_ : offset_;
    last_checksum_ = block_checksum(salt, block);
    offset_ += *size + block_overhead;

    const bool has_bytes_after_end = block.empty() && !is_at_end();
    if (*stored_checksum != last_checksum_ || has_bytes_after_end)
        reject("is corrupt: its checksum does not match");
    return block;
}

Bytes CheckpointReader::block_at(std::uint64_t offset) {
    offset_ = offset;
    last_checksum_ = file_->value_at<std::uint64_t>(offset - sizeof last_checksum_).value_or(0);
    return next_block();
}

std::uint64_t CheckpointReader::checksum_at(std::uint64_t offset) const {
    const std::optional size = file_->value_at<std::uint64_t>(offset);
    if (!size || *size >= file_->size()) return 0;
    return file_->value_at<std::uint64_t>(offset + sizeof(std::uint64_t) + *size).value_or(0);
}

std::vector<CheckpointReader::BlockEntry> CheckpointReader::list_blocks() {
    const std::uint64_t file_size = file_->size();
    std::vector<BlockEntry> blocks;
    std::uint64_t offset = offset_;
    while (true) {
        blocks.push_back({offset, checksum_at(offset)});
        const std::uint64_t size = file_->value_at<std::uint64_t>(offset).value_or(0);
        if (size == 0 || size >= file_size) break;
        offset += size + block_overhead;
    }
    // The list has ended at the empty block or at damage. Reading the block there throws for the latter.
    block_at(offset);
    return blocks;
}

}  // namespace lazywarp::detail
