#pragma once

#include <lazywarp/detail/object_type.hpp>
#include <unordered_map>

#include "core/state/queue_pool.hpp"

namespace lazywarp::detail {

/// How the objects of one type lie in memory: an `ObjectHeader`, then the model's own state.
///
/// An object gets an annex beside that when the library must note something there of a process. Until the
/// first of its type does, on this rank, that type pays nothing for it.
struct Layout {
    ObjectType type;
    std::size_t body_offset;
    std::size_t stride;  // a multiple of 8
    /// By kind, with no gaps.
    mutable std::vector<Handler> handlers;
    QueuePool* queue_pool;
    std::vector<Reach> reaches = std::vector<Reach>(handlers.size());
    /// Whether its bytes are all of its state, and whether nothing is then cheaper than to copy it.
    mutable bool is_flat = type.plain;
    mutable bool is_small = type.plain && stride <= 128;
    mutable bool has_queues = type.queues_of != nullptr;

    /// By slot.
    mutable std::unordered_map<const std::byte*, QueueSet> annexes{};
    /// The handlers, once `watch` has put `run_and_watch` in their place.
    mutable std::vector<Handler> watched_handlers{};
    /// From now on, each event is followed by a look at the conditions that processes wait for.
    void watch() const;
};

struct ObjectRef {
    std::byte* slot;
    const Layout* layout;

    ObjectHeader& header() const { return *reinterpret_cast<ObjectHeader*>(slot); }
    void* body() const { return slot + layout->body_offset; }

    QueueSet& annex() const;
    /// Null if it is empty.
    QueueSet* find_annex() const;
    void clear_annex() const;

    /// Appends the whole state, which `load` gives to a new object and `ObjectStore::restore` to a used one.
    [[gnu::always_inline]] void save(Bytes& out) const {
        if (!layout->is_flat) return save_in_parts(out);
        // Most objects are a few words, for which a call to memcpy would cost more than the copy.
        const std::size_t size = layout->stride;
        std::byte* to = out.extend(size);
        static_assert(sizeof(ObjectHeader) == 32);
        if (size <= 64) {
            std::memcpy(to, slot, 32);
            std::memcpy(to + size - 32, slot + size - 32, 32);
        } else {
            std::memcpy(to, slot, size);
        }
    }
    void load(ByteView state) const {
        if (!layout->is_flat || state.size() != layout->stride) return load_in_parts(state);
        std::memcpy(slot, state.data(), state.size());
    }

private:
    void save_in_parts(Bytes& out) const;
    void load_in_parts(ByteView state) const;
};

}  // namespace lazywarp::detail
