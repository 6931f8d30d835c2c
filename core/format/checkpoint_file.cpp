#include "core/format/checkpoint_file.hpp"

#include <fmt/core.h>

#include <lazywarp/error.hpp>

namespace lazywarp::detail {
namespace {

constexpr std::string_view checkpoint_magic = "lazywarp ckpt\r\n\x1a";

std::uint64_t chain(std::uint64_t checksum, ByteView block) { return mix(checksum) + hash_bytes(block); }

}  // namespace

Bytes CheckpointHeader::encode() const {
    Bytes out;
    run.encode(out);
    put(out, totals);
    put(out, cut);
    return out;
}

CheckpointHeader CheckpointHeader::decode(ByteView bytes) {
    ByteReader in(bytes);
    return {RunIdentity::decode(in), in.get<Totals>(), in.get<Key>()};
}

CheckpointWriter::CheckpointWriter(const std::filesystem::path& path)
    : draft_(path), file_(draft_.path(), File::Mode::create) {
    file_.write(std::as_bytes(std::span(checkpoint_magic)));
    file_.write(bytes_of(CheckpointHeader::format_version));
}

void CheckpointWriter::append(ByteView block) {
    checksum_ = chain(checksum_, block);
    file_.write(bytes_of(std::uint64_t{block.size()}));
    file_.write(block);
    file_.write(bytes_of(checksum_));
}

void CheckpointWriter::commit() {
    append({});
    file_.sync();
    draft_.publish();
}

CheckpointReader::CheckpointReader(const std::filesystem::path& path) {
    std::array<std::byte, checkpoint_magic.size()> magic{};
    try {
        file_.emplace(path, File::Mode::read);
        file_->read_at(0, magic);
    } catch (const Error& error) {
        throw UsageError(error.what());
    }
    if (text_of(magic) != checkpoint_magic) reject("is not a lazywarp checkpoint");
    std::uint64_t version = 0;
    if (!file_->read_value(magic.size(), version)) reject("is cut short");
    if (version != CheckpointHeader::format_version) {
        reject(fmt::format("has checkpoint format {}, but this lazywarp reads only up to {}; use a newer one",
                           version, CheckpointHeader::format_version));
    }
    offset_ = magic.size() + sizeof version;
}

void CheckpointReader::reject(const std::string& what) const {
    throw UsageError(file_->path().string() + ' ' + what);
}

Bytes CheckpointReader::next_block() {
    std::uint64_t size = 0;
    std::uint64_t checksum = 0;
    if (!file_->read_value(offset_, size) || size > file_->size() ||
        !file_->read_value(offset_ + sizeof size + size, checksum)) {
        reject("is cut short or corrupt");
    }
    Bytes block;
    file_->read_at(offset_ + sizeof size, {block.extend(size), size});
    offset_ += sizeof size + size + sizeof checksum;
    if (checksum != (checksum_ = chain(checksum_, block)) || (size == 0 && offset_ != file_->size())) {
        reject("is corrupt: its checksum does not match");
    }
    return block;
}

}  // namespace lazywarp::detail
