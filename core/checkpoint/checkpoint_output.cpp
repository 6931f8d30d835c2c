#include <fmt/format.h>

#include <lazywarp/error.hpp>
#include <numeric>

#include "comm/collectives.hpp"
#include "core/checkpoint/checkpoint.hpp"
#include "core/checkpoint/checkpoint_records.hpp"
#include "core/parallel_io/shared_file.hpp"
#include "core/parallel_io/stream.hpp"

namespace lazywarp::detail {
namespace {

/// The blocks that one rank adds to a checkpoint. All ranks must know their size before any can write, so
/// they are made once to be measured. If they are too large to keep, they are then made again to be written.
class OwnBlocks {
public:
    OwnBlocks(const Kernel& kernel, Engine& engine) : kernel_(kernel), engine_(engine) {}

    void measure() {
        write_records(kernel_, engine_, [&](ByteView block) {
            bytes_ += block.size() + block_overhead;
            if (are_kept()) {
                kept_.emplace_back(block);
            } else {
                kept_.clear();
            }
        });
    }

    /// What they take in the file.
    std::uint64_t bytes() const { return bytes_; }

    void pass_to(const BlockSink& sink) const {
        if (are_kept()) {
            for (const Bytes& block : kept_) sink(block);
        } else {
            write_records(kernel_, engine_, sink);
        }
    }

private:
    /// This bounds the memory that a checkpoint adds to a run. Beyond it, the cost is to save all objects
    /// twice.
    static constexpr std::uint64_t most_kept_bytes = std::uint64_t{32} << 20;

    bool are_kept() const { return bytes_ <= most_kept_bytes; }

    const Kernel& kernel_;
    Engine& engine_;
    std::uint64_t bytes_ = 0;
    std::vector<Bytes> kept_;
};

/// The size of a rank's part once it is padded to a multiple of `alignment`. The padding is a block of its
/// own, so if any is needed there must be room for the smallest such block.
std::uint64_t padded_part_size(std::uint64_t bytes, std::uint64_t alignment) {
    if (bytes % alignment == 0) return bytes;
    const std::uint64_t least = bytes + block_overhead + least_padding;
    return (least + alignment - 1) / alignment * alignment;
}

/// Collective: the offset at which each rank's part begins, and then that at which the last ends. The part of
/// rank 0 begins at 0, so its `own_bytes` include the header.
std::vector<std::uint64_t> lay_out_parts(comm::Transport& transport, std::uint64_t own_bytes) {
    struct PartSize {
        std::uint64_t rank;
        std::uint64_t bytes;
    };
    const PartSize own{static_cast<std::uint64_t>(transport.rank()), own_bytes};
    const Bytes all = comm::broadcast(transport, comm::concatenate(transport, Bytes(bytes_of(own))));
    const std::uint64_t alignment = part_alignment(transport);

    std::vector<std::uint64_t> edges(static_cast<std::size_t>(transport.size()) + 1);
    ByteReader in(all);
    while (!in.empty()) {
        const auto part = in.get<PartSize>();
        edges[part.rank + 1] = padded_part_size(part.bytes, alignment);
    }
    std::partial_sum(edges.begin(), edges.end(), edges.begin());
    return edges;
}

/// Writes a rank's blocks from `start` on, and pads them up to `end`.
void write_part(const std::filesystem::path& path, std::uint64_t start, std::uint64_t end,
                const OwnBlocks& blocks) {
    File file(path, File::Mode::update);
    std::uint64_t offset = start;
    blocks.pass_to([&](ByteView block) { offset = write_block(file, offset, block); });
    if (offset != start + blocks.bytes()) throw Error("the model's serialize does not give the same twice");
    if (offset < end) write_block(file, offset, padding_block(end - offset - block_overhead));
    file.sync();
}

std::string cannot_write_checkpoint(const std::string& path, const Fault& cause) {
    return fmt::format("cannot write the checkpoint {}: {}", path, cause.message);
}

}  // namespace

CheckpointOutput::CheckpointOutput(comm::Transport& transport, const std::string& path, bool is_resumed,
                                   std::ostream& notes)
    : transport_(transport), path_(path), owns_earlier_file_(is_resumed), notes_(notes) {
    std::optional<Fault> fault = attempt([&] {
        if (transport.rank() != 0) return;
        claim_.emplace(path);
        // This makes a draft and removes it again, to fail now rather than after hours of work.
        const CheckpointWriter trial(*claim_);
    });
    if (fault) fault = Fault{.message = cannot_write_checkpoint(path, *fault), .is_usage = true};
    agree_on(transport, fault);
}

void CheckpointOutput::agree_on_written(const std::optional<Fault>& fault) {
    std::optional<Fault> described;
    if (fault) described = Fault{.message = cannot_write_checkpoint(path_, *fault)};
    agree_on(transport_, described);
}

void CheckpointOutput::write_on_all_ranks(const std::function<void()>& work) {
    agree_on_written(attempt(work));
}

void CheckpointOutput::save(const Kernel& kernel, Engine& engine, const CheckpointHeader& header) {
    const bool is_root = transport_.rank() == 0;
    std::optional<CheckpointWriter> file;
    const auto begin_file = [&] {
        if (!is_root) return;
        file.emplace(*claim_);
        file->append(header.encode());
    };
    OwnBlocks blocks(kernel, engine);
    write_on_all_ranks([&] {
        begin_file();
        blocks.measure();
    });

    const std::uint64_t header_bytes = is_root ? file->offset() : 0;
    const std::vector<std::uint64_t> edges = lay_out_parts(transport_, header_bytes + blocks.bytes());
    const std::filesystem::path draft = Draft::path_for(path_);
    // The mark that `do_all_ranks_see` leaves goes just where the empty block will overwrite it.
    const bool is_seen_by_all = do_all_ranks_see(transport_, draft, edges.back());
    if (is_seen_by_all) {
        const auto rank = static_cast<std::size_t>(transport_.rank());
        write_on_all_ranks([&] { write_part(draft, edges[rank] + header_bytes, edges[rank + 1], blocks); });
        if (is_root) file->skip_to(edges.back());
    } else {
        const auto produce = [&](const BlockSink& sink) {
            // These parts get no padding, so the mark could lie beyond their end. The file must begin anew.
            begin_file();
            blocks.pass_to(sink);
        };
        const auto consume = [&](ByteView block) { file->append(block); };
        agree_on_written(stream_to_root(transport_, produce, consume));
    }

    write_on_all_ranks([&] {
        if (is_root) commit(*file, header);
    });
}

void CheckpointOutput::commit(CheckpointWriter& file, const CheckpointHeader& header) {
    const bool may_replace = owns_earlier_file_ || supersedes_earlier(header);
    owns_earlier_file_ = true;
    if (!may_replace) claim_->keep_earlier(notes_);
    file.commit();
}

bool CheckpointOutput::supersedes_earlier(const CheckpointHeader& header) const {
    std::optional<CheckpointHeader> old;
    attempt([&] { old = CheckpointReader(path_).header(); });
    if (!old || old->is_experiment) return false;
    const bool is_same_simulation = old->run == header.run && old->warm_up == header.warm_up &&
                                    old->program.checksum == header.program.checksum;
    return is_same_simulation && old->totals.committed <= header.totals.committed;
}

}  // namespace lazywarp::detail
