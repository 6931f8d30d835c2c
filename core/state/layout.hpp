#pragma once

#include <cstring>
#include <lazywarp/detail/object_type.hpp>
#include <string_view>
#include <vector>

#include "core/state/annex_table.hpp"
#include "core/state/handler_table.hpp"
#include "core/state/queue_pool.hpp"

namespace lazywarp::detail {

/// How the objects of one type lie in a rank's memory, and how they are saved. The `ObjectStore` has one for
/// each type.
///
/// Each object has a slot, which holds an `ObjectHeader` and then the body: an instance of the model's class.
struct Layout {
    Layout(const ObjectType& object_type, QueuePool& pool);

    static std::size_t slot_alignment(const ObjectType& type);
    static std::size_t stride_of(const ObjectType& type);

    /// Gives an empty annex to an object that has none, and adapts the save policy.
    QueueSet& add_annex(const std::byte* slot);

    const ObjectType type;
    /// The bytes from the start of a slot to its body.
    const std::size_t body_offset;
    /// The bytes from one slot to the next, which are a multiple of 8.
    const std::size_t stride;
    HandlerTable handlers;

    // The save policy, from which a saver picks the cheapest way to save an object before an event. The three
    // flags change once, when the first object of the type gets an annex. Until then the type pays nothing
    // for annexes.

    /// Whether the bytes of a slot are all of the object's state.
    bool is_flat = false;
    /// Whether it is flat, and so short that nothing is cheaper than to copy it.
    bool is_small = false;
    /// Whether an object may have a `QueueSet`, in its body or as an annex.
    bool has_queues = false;
    /// What the handler for each kind of event may change.
    const std::vector<Reach> reaches;

    QueuePool& queue_pool;
    AnnexTable annexes;

private:
    void set_save_policy(bool has_annexes);
};

/// Refers to one object. Like a pointer, it is cheap to copy, and a constant one can change the object.
struct ObjectRef {
    std::byte* slot;
    Layout* layout;

    ObjectHeader& header() const { return *reinterpret_cast<ObjectHeader*>(slot); }
    void* body() const { return slot + layout->body_offset; }
    /// The queues in the body. Null if the type has none.
    QueueSet* own_queues() const {
        return layout->type.queues_of != nullptr ? &layout->type.queues_of(body()) : nullptr;
    }

    /// The object's annex, which is made if it has none.
    QueueSet& annex() const;
    /// Null if the object has no annex, or an empty one.
    QueueSet* find_annex() const;
    void clear_annex() const;
    /// Fills an empty annex with what `QueueSet::encode` has returned.
    void load_annex(std::string_view encoded) const;

    /// Appends the whole state, which `load` gives to a new object and `ObjectStore::restore` to a used one.
    [[gnu::always_inline]] void save(Bytes& out) const {
        if (!layout->is_flat) {
            save_in_parts(out);
            return;
        }
        // Most objects are a few words, for which a call to memcpy would cost more than the copy. Two pieces
        // of a fixed size, which may overlap, cover those without a call. No slot is shorter than one piece.
        constexpr std::size_t piece = sizeof(ObjectHeader);
        static_assert(piece == 32);
        const std::size_t size = layout->stride;
        std::byte* to = out.extend(size);
        if (size <= 2 * piece) {
            std::memcpy(to, slot, piece);
            std::memcpy(to + size - piece, slot + size - piece, piece);
        } else {
            std::memcpy(to, slot, size);
        }
    }

    void load(ByteView state) const {
        // A state from another rank may have an annex, although the type is still flat on this one.
        if (!layout->is_flat || state.size() != layout->stride) {
            load_in_parts(state);
            return;
        }
        std::memcpy(slot, state.data(), state.size());
    }

private:
    void save_in_parts(Bytes& out) const;
    void load_in_parts(ByteView state) const;
};

}  // namespace lazywarp::detail
