#pragma once

#include <cstddef>

#include "core/engine/timewarp/large_objects.hpp"
#include "core/engine/timewarp/state_saver.hpp"
#include "core/state/checkpoint_stack.hpp"

namespace lazywarp::detail {

/// Lazy state saving (Pasquini and Rego 1998, 3.2-3.3), which is Time Warp's default. Just before an event,
/// its object goes on the logical process's checkpoint stack, in the cheapest of the ways that
/// `CheckpointKind` lists. The stack is in the order of the history, so to undo an event is to pop its
/// checkpoint. An object that is dear to copy is left to `LargeObjects` instead.
class StackSaver final : public StateSaver {
public:
    StackSaver(const Kernel& kernel, LargeObjects& large_objects, Counters& counters)
        : large_objects_(large_objects), counters_(counters), stack_(kernel.objects) {}

    void prefetch(const ObjectRef& object, ObjectId id) override {
        if (!object.layout->is_small) large_objects_.prefetch(id);
    }
    [[gnu::always_inline]] Checkpoint save(const ObjectRef& object, const Event& event) override {
        // Nothing is cheaper for a small, plain object than to copy it.
        if (object.layout->is_small) [[likely]] {
            return {CheckpointKind::copy, stack_.push(object)};
        }
        return save_in_cheapest_way(object, event);
    }
    [[gnu::always_inline]] std::size_t close(Checkpoint& checkpoint, const History& /*history*/,
                                             bool /*has_failed*/) override {
        if (checkpoint.kind == CheckpointKind::without_queues)
            checkpoint.bytes += stack_.close_undo_records();
        if (checkpoint.kind == CheckpointKind::off_stack) large_objects_.after_logged_event(*running_large_);
        return checkpoint.bytes;
    }
    void undo(const History::Entry& entry) override;
    std::size_t collect(const History& history, const History::Fossils& fossils) override;
    std::size_t bytes() const override { return stack_.bytes(); }

    // These move the checkpoint of `entry` as the functions of `History` with the same names move the entry.
    void move_to_end(const History::Entry& entry, const History::LaterEntries& later) {
        stack_.sink(later.checkpoint_bytes, entry.bytes_on_stack());
    }
    void move_last_before(const History::Entry& entry, const History::LaterEntries& later) {
        stack_.sink(entry.bytes_on_stack(), later.checkpoint_bytes);
    }

private:
    Checkpoint save_in_cheapest_way(const ObjectRef& object, const Event& event);

    LargeObjects& large_objects_;
    Counters& counters_;
    CheckpointStack stack_;
    /// The running event's object if that is a large one, and otherwise null. A small object leaves it stale.
    LargeObjects::Object* running_large_ = nullptr;
};

}  // namespace lazywarp::detail
