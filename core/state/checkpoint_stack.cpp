#include "core/state/checkpoint_stack.hpp"

#include <cstring>

namespace lazywarp::detail {
namespace {

/// Copies the saved bytes of a slot back, but for those of the `QueueSet` in it, whose saved pointer may be
/// stale.
void copy_around_queues(std::byte* slot, const QueueSet* queues, ByteView state) {
    const auto queues_start = static_cast<std::size_t>(reinterpret_cast<const std::byte*>(queues) - slot);
    const std::size_t queues_end = queues_start + sizeof(QueueSet);
    std::memcpy(slot, state.data(), queues_start);
    std::memcpy(slot + queues_end, state.data() + queues_end, state.size() - queues_end);
}

}  // namespace

// The checkpoint is the state, the undo records, and the length of those.
void CheckpointStack::pop_with_queues(ObjectId id, std::size_t size) {
    const auto undo_bytes = ByteReader(bytes_.last(sizeof(std::uint64_t))).get<std::uint64_t>();
    const ByteView state_and_records = bytes_.last(size).first(size - sizeof(std::uint64_t));
    const ByteView state = state_and_records.first(state_and_records.size() - undo_bytes);

    const ObjectRef object = objects_.find(id);
    QueueSet* const own_queues = object.own_queues();
    QueueSet::undo(state_and_records.last(undo_bytes), own_queues, object.layout->annexes.find(object.slot));

    const ObjectType& type = object.layout->type;
    if (type.plain) {
        std::memcpy(object.slot, state.data(), state.size());
    } else if (type.loads_in_place) {
        // It is one of the library's resources, whose other members are all plain.
        copy_around_queues(object.slot, own_queues, state);
    } else {
        const SkipQueues skip(queue_pool_);
        objects_.restore(id, state);
    }
    bytes_.drop_back(size);
}

}  // namespace lazywarp::detail
