#pragma once

#include "core/checkpoint/recoder.hpp"
#include "core/engine/engine.hpp"
#include "core/parallel_io/stream.hpp"

namespace lazywarp::detail {

/// A block is records end to end. Each is this, and then sized bytes.
struct RecordHead {
    enum class Type : std::uint32_t {
        /// The bytes are the object's random stream, count of sends and last retraction, and then its own
        /// state.
        object = 0,
        /// The bytes are the time, depth, sender, count and flags, and then the payload.
        event = 1,
        /// The bytes are the number of its id, and then its value.
        shared = 2,
        /// The bytes are the encoded lines of the object's annex.
        annex = 3,
        /// It fills a part of the file up to a whole page.
        padding = 4
    };

    Type type;
    /// The object, the target or the home.
    ObjectId owner;
    std::uint64_t kind_id;
};

/// Passes the blocks of all that a rank has to `sink`. Between two runs of the engine.
void write_records(const Kernel& kernel, Engine& engine, const BlockSink& sink);

inline constexpr std::size_t least_padding = sizeof(RecordHead) + sizeof(std::uint64_t);
/// A block of this size that holds nothing.
Bytes padding_block(std::size_t size);

/// Gives a rank what a checkpoint has for it.
class RecordReader {
public:
    RecordReader(const Kernel& kernel, Engine& engine, const CheckpointHeader& header)
        : kernel_(kernel), engine_(engine), header_(header), recoder_(header.program) {}

    /// Takes the next record. If it is another rank's, it returns that rank and the record's bytes.
    std::optional<std::pair<std::uint32_t, ByteView>> restore(ByteReader& records);
    void finish() const;

private:
    void restore_object(ObjectId id, Kind kind, ByteReader in);
    void restore_event(ObjectId target, Kind kind, ByteReader in);
    void restore_shared(ObjectId home, Kind kind, ByteReader in);

    Kernel kernel_;
    Engine& engine_;
    const CheckpointHeader& header_;
    Recoder recoder_;
    std::uint32_t stamp_ = 0;
    std::uint32_t objects_ = 0;
};

}  // namespace lazywarp::detail
