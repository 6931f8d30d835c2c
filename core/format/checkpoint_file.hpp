#pragma once

#include <lazywarp/detail/stored_type.hpp>
#include <optional>

#include "core/format/file.hpp"
#include "core/format/run_identity.hpp"
#include "core/format/totals.hpp"
#include "core/placement/plan.hpp"

// A checkpoint file is 16 bytes of magic, the format version, and blocks. A block is its size, its bytes, and
// a checksum. The first is the header, and an empty one ends the file. Numbers are little-endian.
//
// In format 2, a checksum covers its block and that block's offset, so that blocks can be written and read in
// any order; in format 1, all blocks so far. The header of format 2 ends with named sections, of which a
// reader passes over those that it does not know.
namespace lazywarp::detail {

/// The program that wrote a checkpoint. Of format 1, nothing is known.
struct StoredProgram {
    struct Type {
        std::string name;
        TypeShape shape;
    };

    /// Of its code.
    std::uint64_t checksum = 0;
    /// By kind id.
    std::map<std::uint64_t, Type> types{};
    StoredVersions versions{};
    /// Whether the simulation began under format 1, and so keeps the streams that new processes got then.
    bool has_first_streams = false;
};

struct CheckpointHeader {
    static constexpr std::uint64_t format_version = 2;

    RunIdentity run;
    Totals totals;
    /// All events before this key are committed, and none after it.
    Key cut;
    StoredProgram program{};
    /// The placement that the run had found for its ranks, if any.
    std::uint64_t ranks = 0;
    std::optional<Plan> plan{};
    /// What events have tallied and counted by name, as `Results` saves it.
    Bytes measures{};
    Time warm_up = 0;
    /// The end time that the model has set, if any.
    Time stop = Key::never().time;
    /// How many a session has sent.
    std::uint64_t events_from_outside = 0;
    /// Whether its blocks are the finished runs of an experiment, and not the state of one run. No empty
    /// block need end such a file, as it grows with each run.
    bool is_experiment = false;

    Bytes encode() const;
    static CheckpointHeader decode(ByteView bytes, std::uint64_t format);
};

/// What a block takes beside its bytes.
inline constexpr std::uint64_t block_overhead = 2 * sizeof(std::uint64_t);
/// Returns the offset of the next.
std::uint64_t write_block(File& file, std::uint64_t offset, ByteView block);

/// Writes beside the path, which keeps its old content until `commit`.
class CheckpointWriter {
public:
    explicit CheckpointWriter(const Claim& claim);

    void append(ByteView block);
    std::uint64_t offset() const { return offset_; }
    /// Others have written the blocks up to there.
    void skip_to(std::uint64_t offset) { offset_ = offset; }
    void commit();
    /// For an experiment: replaces the path with what there is so far. Later blocks go straight there.
    void publish() { draft_.publish(); }
    void sync() { file_.sync(); }

private:
    Draft draft_;
    File file_;
    std::uint64_t offset_;
};

/// Whatever is wrong with the file is a `UsageError` that names it.
class CheckpointReader {
public:
    explicit CheckpointReader(const std::filesystem::path& path);

    std::uint64_t format() const { return format_; }
    const CheckpointHeader& header() const { return header_; }
    /// After the header. Empty at the end.
    Bytes next_block();
    struct Listed {
        std::uint64_t offset;
        std::uint64_t checksum;
    };
    /// The further blocks, with the empty one at the end. It reads hardly any of them.
    std::vector<Listed> list_blocks();
    /// Whether that block of some file is in this one too.
    bool has(const Listed& block) const { return listed_at(block.offset).checksum == block.checksum; }
    Bytes block_at(std::uint64_t offset);
    bool is_at_end() const { return offset_ == file_->size(); }

private:
    [[noreturn]] void reject(const std::string& what) const;
    Listed listed_at(std::uint64_t offset) const;

    std::optional<File> file_;
    std::uint64_t format_ = 0;
    CheckpointHeader header_{};
    std::uint64_t offset_ = 0;
    std::uint64_t checksum_ = 0;
};

}  // namespace lazywarp::detail
