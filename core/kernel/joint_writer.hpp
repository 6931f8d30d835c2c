#pragma once

#include "comm/transport.hpp"
#include "core/format/output_files.hpp"
#include "core/kernel/held_effects.hpp"

namespace lazywarp::detail {

/// Has all ranks write the model's files that they share, so that no rank handles all lines.
///
/// Each rank collects its committed lines. When there are enough, the ranks cut the order of keys into even
/// ranges and send each line to the rank of its range. That rank sorts them, and writes them in their place.
class JointWriter {
public:
    explicit JointWriter(OutputFiles& files) : files_(files) {}

    /// For the file with this index, which must be shared.
    void add(const Key& key, std::uint32_t file, std::string_view line);

    // These are collective. All ranks must have added their lines up to the same key, and no others.
    void write_if_many(comm::Transport& transport) { write(transport, false); }
    void write_all(comm::Transport& transport) { write(transport, true); }

private:
    void write(comm::Transport& transport, bool takes_any_amount);
    std::vector<Bytes> texts_of(ByteView lines) const;
    std::vector<std::uint64_t> reserve(comm::Transport& transport, const std::vector<Bytes>& texts);
    void write_texts(comm::Transport& transport, const std::vector<Bytes>& texts,
                     const std::vector<std::uint64_t>& offsets);

    OutputFiles& files_;
    HeldEffects lines_;
};

}  // namespace lazywarp::detail
