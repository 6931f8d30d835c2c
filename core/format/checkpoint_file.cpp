#include "core/format/checkpoint_file.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

namespace lazywarp::detail {
namespace {

constexpr std::string_view checkpoint_magic = "lazywarp ckpt\r\n\x1a";

/// `before` is the block's offset or, in format 1, the last checksum.
std::uint64_t checksum_of(std::uint64_t before, ByteView block) { return mix(before) + hash_bytes(block); }

void put_section(Bytes& out, std::string_view name, ByteView content) {
    put_text(out, name);
    put_sized(out, content);
}

void read_section(std::string_view name, ByteReader in, CheckpointHeader& header) {
    StoredProgram& program = header.program;
    if (name == "placement") {
        header.ranks = in.get<std::uint64_t>();
        header.plan = Plan::decode(in.rest());
        if (header.plan->objects != header.run.objects || header.plan->ranks > header.ranks)
            throw std::runtime_error("a stored placement does not fit");
    }
    if (name == "measures") header.measures = Bytes(in.rest());
    if (name == "warm-up") header.warm_up = in.get<Time>();
    if (name == "stop") header.stop = in.get<Time>();
    if (name == "outside") header.events_from_outside = in.get<std::uint64_t>();
    if (name == "experiment") header.is_experiment = true;
    if (name == "program") program.checksum = in.get<std::uint64_t>();
    if (name == "first streams") program.has_first_streams = true;
    while (name == "types" && !in.empty()) {
        const auto id = in.get<std::uint64_t>();
        program.types[id] = {std::string(in.get_text()), in.get<TypeShape>()};
    }
    while (name == "versions" && !in.empty()) {
        const std::string type(in.get_text());
        program.versions.versions[type] = in.get<std::uint32_t>();
    }
}

}  // namespace

Bytes CheckpointHeader::encode() const {
    Bytes out;
    run.encode(out);
    put(out, totals);
    put(out, cut);
    put_section(out, "program", bytes_of(program.checksum));
    if (program.has_first_streams) put_section(out, "first streams", {});
    Bytes types;
    for (const auto& [id, type] : program.types)
        put(types, id), put_text(types, type.name), put(types, type.shape);
    put_section(out, "types", types);
    Bytes versions;
    for (const auto& [type, version] : program.versions.versions)
        put_text(versions, type), put(versions, std::uint32_t{version});
    put_section(out, "versions", versions);
    put_section(out, "measures", measures);
    put_section(out, "warm-up", bytes_of(warm_up));
    put_section(out, "stop", bytes_of(stop));
    if (events_from_outside > 0) put_section(out, "outside", bytes_of(events_from_outside));
    if (is_experiment) put_section(out, "experiment", {});
    if (plan) {
        Bytes placement(bytes_of(ranks));
        placement.append(plan->encode());
        put_section(out, "placement", placement);
    }
    return out;
}

CheckpointHeader CheckpointHeader::decode(ByteView bytes, std::uint64_t format) {
    ByteReader in(bytes);
    CheckpointHeader header{RunIdentity::decode(in), in.get<Totals>(), in.get<Key>()};
    while (!in.empty()) {
        const std::string_view name = in.get_text();
        read_section(name, ByteReader(in.get_sized()), header);
    }
    if (format == 1) header.program.versions.is_format_1 = header.program.has_first_streams = true;
    return header;
}

CheckpointWriter::CheckpointWriter(const Claim& claim)
    : draft_(claim),
      file_(draft_.path(), File::Mode::create),
      offset_(checkpoint_magic.size() + sizeof(std::uint64_t)) {
    file_.write(std::as_bytes(std::span(checkpoint_magic)));
    file_.write(bytes_of(CheckpointHeader::format_version));
}

std::uint64_t write_block(File& file, std::uint64_t offset, ByteView block) {
    Bytes whole;
    put_sized(whole, block);
    put(whole, checksum_of(offset, block));
    file.write_at(offset, whole);
    return offset + whole.size();
}

void CheckpointWriter::append(ByteView block) { offset_ = write_block(file_, offset_, block); }

void CheckpointWriter::commit() {
    append({});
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
    if (!file_->read_value(magic.size(), format_)) reject("is cut short");
    if (format_ == 0) reject("is corrupt: it has no format");
    if (format_ > CheckpointHeader::format_version) {
        reject(fmt::format("has checkpoint format {}, but this lazywarp reads only up to {}; use a newer one",
                           format_, CheckpointHeader::format_version));
    }
    offset_ = magic.size() + sizeof format_;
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

CheckpointReader::Listed CheckpointReader::listed_at(std::uint64_t offset) const {
    Listed block{offset, 0};
    if (std::uint64_t size = 0; file_->read_value(offset, size) && size < file_->size())
        file_->read_value(offset + sizeof size + size, block.checksum);
    return block;
}

std::vector<CheckpointReader::Listed> CheckpointReader::list_blocks() {
    const std::uint64_t end = file_->size();
    std::vector<Listed> blocks;
    std::uint64_t offset = offset_;
    for (std::uint64_t size = 0; file_->read_value(offset, size) && size > 0 && size < end;
         offset += size + block_overhead)
        blocks.push_back(listed_at(offset));
    block_at(offset);  // which refuses all but the empty one at the end
    blocks.push_back(listed_at(offset));
    return blocks;
}

Bytes CheckpointReader::block_at(std::uint64_t offset) {
    offset_ = offset;
    file_->read_value(offset - sizeof checksum_, checksum_);
    return next_block();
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
    checksum_ = checksum_of(format_ == 1 ? checksum_ : offset_, block);
    offset_ += sizeof size + size + sizeof checksum;
    if (checksum != checksum_ || (size == 0 && offset_ != file_->size())) {
        reject("is corrupt: its checksum does not match");
    }
    return block;
}

}  // namespace lazywarp::detail
