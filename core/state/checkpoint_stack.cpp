#include "core/state/checkpoint_stack.hpp"

namespace lazywarp::detail {

void CheckpointStack::pop_with_queues(ObjectId id, std::size_t size) {
    const ByteView entry = bytes_.last(size).first(size - sizeof(std::uint64_t));
    const auto undo_bytes = ByteReader(bytes_.last(sizeof(std::uint64_t))).get<std::uint64_t>();
    const ByteView state = entry.first(entry.size() - undo_bytes);
    const ObjectRef object = objects_.find(id);
    const ObjectType& type = object.layout->type;
    QueueSet* const lines = type.queues_of != nullptr ? &type.queues_of(object.body()) : nullptr;
    QueueSet::undo(entry.last(undo_bytes), lines,
                   object.layout->annexes.contains(object.slot) ? &object.annex() : nullptr);
    if (type.plain) {
        std::memcpy(object.slot, state.data(), state.size());
    } else if (type.loads_in_place) {
        // The library's own members are plain, but for the lines.
        const auto before = static_cast<std::size_t>(reinterpret_cast<std::byte*>(lines) - object.slot);
        const std::size_t after = before + sizeof(QueueSet);
        std::memcpy(object.slot, state.data(), before);
        std::memcpy(object.slot + after, state.data() + after, state.size() - after);
    } else {
        const WithoutQueues without(lines_);
        objects_.restore(id, state);
    }
    bytes_.drop_back(size);
}

}  // namespace lazywarp::detail
