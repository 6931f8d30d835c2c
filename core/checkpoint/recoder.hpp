#pragma once

#include <cstdint>
#include <map>
#include <string_view>

#include "core/checkpoint/lambda_names.hpp"
#include "core/format/checkpoint_header.hpp"
#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// Turns the bytes that a checkpoint's program has stored into those that this program would have.
///
/// The program may have been edited, and its types may have new class versions. But pending events, waiting
/// processes and items stay mere bytes until they are used, and carry no version. So each is *recoded* before
/// the run: loaded under the stored versions, and saved again. A type that has changed too much is then named
/// at the start, and not misread later.
///
/// Each function must use up all of `stored`, and throws an `Error` that names the type if it does not.
class Recoder {
public:
    explicit Recoder(const StoredProgram& stored) : stored_(stored) {}

    /// Throws if the type is gone, or has changed in a way that its `serialize` cannot bridge.
    Kind kind_of(std::uint64_t kind_id) const { return kind_of(kind_id, kind_id); }

    /// Loads an object's header and state. For a resource, it recodes the processes and items in its queues.
    void load_object(const ObjectRef& object, ByteView stored) const;
    /// Loads an object's annex, and recodes the processes and results in it.
    void load_annex(const ObjectRef& object, std::string_view stored) const;
    /// Recodes the payload of an event, which may be a process.
    Bytes payload(const EventId& event, ByteView stored) const;
    /// Recodes one value of a model's type.
    Bytes value(Kind kind, ByteView stored) const;

private:
    /// The two ids differ only for a lambda that the programs number otherwise.
    Kind kind_of(std::uint64_t stored_id, std::uint64_t present_id) const;
    /// Like `value`, for a payload that lay within its event, and so has zeros after it up to 16 bytes.
    Bytes padded_value(Kind kind, ByteView stored) const;
    /// An item is a u64 kind id and then a value of that type, or no bytes at all.
    Bytes item(ByteView stored) const;
    /// Recodes an event of the library that is `head_bytes` of its own and then an item.
    Bytes head_and_item(std::size_t head_bytes, ByteView stored) const;
    /// Recodes the members of a process, and all items and sub-routines that it carries.
    Bytes process(Kind kind, ByteView stored) const;

    void recode_waiters(QueueSet& queues, QueueSet::Queue queue) const;
    void recode_items(QueueSet& queues) const;
    void recode_copies_of_processes(QueueSet& annex) const;
    void recode_results(QueueSet& annex) const;

    const StoredProgram& stored_;
    /// The present id for each stored id of a lambda.
    std::map<std::uint64_t, std::uint64_t> lambda_ids_ = match_lambdas(stored_);
    /// Whether any class at all has another version than it had.
    bool has_new_versions_ = stored_.versions.versions != current_versions().versions;
};

}  // namespace lazywarp::detail
