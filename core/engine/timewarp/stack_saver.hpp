#pragma once

#include "core/engine/timewarp/large_objects.hpp"
#include "core/engine/timewarp/state_saver.hpp"
#include "core/state/checkpoint_stack.hpp"

namespace lazywarp::detail {

/// Lazy state saving: before each event, its object goes on the checkpoint stack in the cheapest way.
class StackSaver final : public StateSaver {
public:
    StackSaver(const Kernel& kernel, LargeObjects& large, Counters& counters)
        : large_(large), counters_(counters), stack_(kernel.objects) {}

    void prefetch(const ObjectRef& object, ObjectId id) override {
        if (!object.layout->is_small) large_.prefetch(id);
    }
    [[gnu::always_inline]] Checkpoint save(const ObjectRef& object, const Event& event) override {
        if (object.layout->is_small) [[likely]] {
            return {CheckpointKind::copy, stack_.push(object)};
        }
        return save_with_care(object, event);
    }
    [[gnu::always_inline]] std::size_t close(Checkpoint& checkpoint, const History& /*history*/,
                                             bool /*has_failed*/) override {
        if (checkpoint.kind == CheckpointKind::lines) checkpoint.bytes += stack_.close_lines();
        if (checkpoint.kind == CheckpointKind::mark) large_.after_event(*marked_);
        return checkpoint.bytes;
    }
    void undo(const History::Entry& entry) override;
    std::size_t collect(const History& history, const History::Fossils& fossils) override;
    std::size_t bytes() const override { return stack_.bytes(); }

    // To keep up with a history that is reordered.
    void raise(const History::Entry& entry, const History::Overtakers& ahead) {
        stack_.sink(ahead.checkpoint_bytes, entry.bytes_on_stack());
    }
    void sink(const History::Entry& entry, const History::Overtakers& ahead) {
        stack_.sink(entry.bytes_on_stack(), ahead.checkpoint_bytes);
    }

private:
    Checkpoint save_with_care(const ObjectRef& object, const Event& event);

    LargeObjects& large_;
    Counters& counters_;
    CheckpointStack stack_;
    /// The running event's object, if that has a log.
    LargeObjects::Object* marked_ = nullptr;
};

}  // namespace lazywarp::detail
