#pragma once

#include "core/engine/timewarp/history.hpp"
#include "core/engine/timewarp/large_objects.hpp"
#include "core/state/checkpoint_stack.hpp"
#include "core/state/snapshots.hpp"

namespace lazywarp::detail {

/// How a logical process saves and restores its objects: on the lazy checkpoint stack, each in its cheapest
/// way, or for --state-saving eager and periodic by snapshots.
class StateSaver {
public:
    /// `snapshots` is null for the stack.
    StateSaver(const Kernel& kernel, History& history, LargeObjects& large,
               std::unique_ptr<Snapshots> snapshots, Counters& counters)
        : kernel_(kernel),
          history_(history),
          large_(large),
          counters_(counters),
          stack_(kernel.objects),
          snapshots_(std::move(snapshots)) {}

    /// Before the next event joins the history, and before anything else looks at the objects.
    void catch_up() {
        if (must_coast_) [[unlikely]] {
            coast_forward();
        }
    }

    void prefetch(const ObjectRef& object, ObjectId id) {
        if (!object.layout->is_small) large_.prefetch(id);
    }

    /// Before an event runs, and after it.
    [[gnu::always_inline]] Checkpoint save(const ObjectRef& object, const Event& event) {
        if (object.layout->is_small && !snapshots_) [[likely]] {
            return {Way::copy, stack_.push(object)};
        }
        return save_with_care(object, event);
    }
    /// Returns the bytes that have been saved for it in all. `has_failed` if it is sure to be undone or to
    /// end the run.
    [[gnu::always_inline]] std::size_t close(Checkpoint& checkpoint, bool has_failed) {
        if (checkpoint.way == Way::lines) checkpoint.bytes += stack_.close_lines();
        if (checkpoint.way != Way::mark) return checkpoint.bytes;
        if (snapshots_) return has_failed ? 0 : snapshots_->advance(history_.position());
        large_.after_event(*marked_);
        return checkpoint.bytes;
    }

    /// Around an event that will never be undone.
    void before_safe_event(const ObjectRef& object, const Event& event) {
        marked_ = object.layout->is_small ? nullptr : large_.find(event.target);
        if (marked_ != nullptr) large_.pass(*marked_, event);
    }
    void after_safe_event() {
        if (marked_ != nullptr) large_.after_event(*marked_);
    }

    /// Undoes the last event of the history.
    void undo(const History::Entry& entry);

    // To keep up with the history.
    void raise(const History::Entry& entry, const History::Overtakers& ahead) {
        stack_.sink(ahead.checkpoint_bytes, entry.bytes_on_stack());
    }
    void sink(const History::Entry& entry, const History::Overtakers& ahead) {
        stack_.sink(entry.bytes_on_stack(), ahead.checkpoint_bytes);
    }

    /// Returns how many committed events the history may drop; the others are needed for coasting.
    std::size_t collect(const History::Fossils& fossils);
    std::size_t bytes() const { return stack_.bytes() + (snapshots_ ? snapshots_->bytes() : 0); }

private:
    Checkpoint save_with_care(const ObjectRef& object, const Event& event);
    void coast_forward();

    Kernel kernel_;
    History& history_;
    LargeObjects& large_;
    Counters& counters_;
    CheckpointStack stack_;
    LargeObjects::Object* marked_ = nullptr;
    std::unique_ptr<Snapshots> snapshots_;
    bool must_coast_ = false;
};

}  // namespace lazywarp::detail
