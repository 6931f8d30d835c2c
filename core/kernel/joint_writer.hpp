#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "comm/transport.hpp"
#include "core/format/output_files.hpp"
#include "core/kernel/held_effects.hpp"

namespace lazywarp::detail {

/// Writes those of the model's output files that all ranks can see, so that no rank has to handle all lines.
/// Each rank's `Ledger` has one.
///
/// Each rank collects its committed lines. When there are enough, the ranks do a sample sort: they cut the
/// order of keys into ranges of about equal bytes, and send each line to the rank of its range. That rank
/// sorts them, and writes them at their place in the file.
class JointWriter {
public:
    explicit JointWriter(OutputFiles& files) : files_(files) {}

    /// Adds a line for the file with this index in `OutputFiles`, which must be shared.
    void add(const Key& key, std::uint32_t file, std::string_view line);

    // These are collective. All ranks must have added their lines up to the same key, and no others.

    /// Writes the lines if there are enough to give every rank a range.
    void write_if_many(comm::Transport& transport);
    void write_all(comm::Transport& transport);

private:
    /// Writes the lines if all ranks together have at least `least_bytes` of them.
    void write(comm::Transport& transport, std::size_t least_bytes);
    /// Sorts the lines of this rank's range, and joins them into one text for each file.
    std::vector<Bytes> texts_of(ByteView lines) const;
    /// Makes room in the files for all ranks' texts, in the order of the ranks. Returns the offset of this
    /// rank's text in each file.
    std::vector<std::uint64_t> reserve(comm::Transport& transport, const std::vector<Bytes>& texts);
    void write_texts(comm::Transport& transport, const std::vector<Bytes>& texts,
                     const std::vector<std::uint64_t>& offsets);

    OutputFiles& files_;
    /// The content of each is the index of its file and then its text.
    HeldEffects lines_;
};

}  // namespace lazywarp::detail
