#pragma once

#include <cstdint>
#include <optional>

#include "core/checkpoint/recoder.hpp"
#include "core/engine/engine.hpp"
#include "core/format/checkpoint_header.hpp"
#include "core/parallel_io/stream.hpp"

// The blocks after the header in the checkpoint of a run. core/format/checkpoint_file.hpp has the outer
// layer, and explains the notation.
//
// A block is whole records end to end. A record is a `RecordHead`, and then its sized content:
//
//     type      owner        content
//     object    the object   its `ObjectHeader` (random stream, sends, retractions), and then its state
//     event     the target   the event's `Key`, and then its payload
//     shared    the home     the u64 number of its id, and then its latest value
//     annex     the object   a text: the encoded `QueueSet` that the library keeps beside that object
//     padding   0            zeros, which fill a rank's part of the file up to a whole page
//
// A state, a payload or a value is the bytes of a plain type, or else what its `serialize` writes. In an
// event's key, the lowest 13 bits, which hold the kind in memory, are 0; the three above them keep their
// flags (`EventId`). A payload of up to 16 bytes is stored as all 16.
namespace lazywarp::detail {

/// It is stored as u32 type, u32 owner and u64 kind id.
struct RecordHead {
    enum class Type : std::uint32_t { object = 0, event = 1, shared = 2, annex = 3, padding = 4 };

    Type type;
    /// The record belongs on the rank that has this object.
    ObjectId owner;
    /// Names the type of the object, the event or the value. Unlike a `Kind`, it is the same in any program.
    std::uint64_t kind_id;
};

/// Passes all that this rank has to `sink`, in blocks. The engine must have paused.
void write_records(const Kernel& kernel, Engine& engine, const BlockSink& sink);

/// The size of a record of padding without any zeros.
inline constexpr std::size_t least_padding = sizeof(RecordHead) + sizeof(std::uint64_t);
/// A block of this size that holds only padding.
Bytes padding_block(std::size_t size);

/// Throws the `Error` for a checkpoint whose checksums are right, but whose content is impossible.
[[noreturn]] void reject_records();

/// A whole record that was read on one rank, but belongs on another.
struct ForeignRecord {
    std::uint32_t rank;
    ByteView bytes;
};

/// Loads the records of a checkpoint into one rank's objects, engine and shared values.
class RecordReader {
public:
    RecordReader(const Kernel& kernel, Engine& engine, const CheckpointHeader& header)
        : kernel_(kernel), engine_(engine), header_(header), recoder_(header.program) {}

    /// Takes the next record from `records`. It restores one that belongs on this rank, and returns any
    /// other.
    std::optional<ForeignRecord> restore(ByteReader& records);
    /// Throws unless as many objects have been restored as this rank has.
    void require_all_objects() const;

private:
    void restore_object(ObjectId id, Kind kind, ByteReader in);
    void restore_event(ObjectId target, Kind kind, ByteReader in);
    void restore_shared(ObjectId home, Kind kind, ByteReader in);

    Kernel kernel_;
    Engine& engine_;
    const CheckpointHeader& header_;
    Recoder recoder_;
    /// Stamps are not stored, so each event gets a new one.
    std::uint32_t next_stamp_ = 0;
    std::uint32_t restored_objects_ = 0;
};

}  // namespace lazywarp::detail
