#pragma once

#include "core/engine/engine_options.hpp"
#include "core/engine/timewarp/history.hpp"
#include "core/kernel/kernel.hpp"
#include "core/state/checkpoint_stack.hpp"
#include "core/state/snapshots.hpp"

namespace lazywarp::detail {

/// How a logical process saves and restores its objects: on the lazy checkpoint stack or, for
/// --state-saving eager and periodic, by snapshots and coasting forward.
class StateSaver {
public:
    StateSaver(const Kernel& kernel, StateSaving policy, History& history);

    /// Before the next event joins the history, and before anything else looks at the objects.
    void catch_up() {
        if (must_coast_) [[unlikely]] {
            coast_forward();
        }
    }
    /// Before an event runs. Returns the size of its checkpoint.
    std::size_t save(const ObjectRef& object, ObjectId id) {
        if (snapshots_) [[unlikely]] {
            return snapshots_->touch(id), 0;
        }
        return stack_.push(object);
    }
    /// After it has run without failing. Returns the bytes that this has saved.
    std::size_t after_event() { return snapshots_ ? snapshots_->advance(history_.position()) : 0; }

    /// Undoes the last event of the history.
    void undo(const History::Entry& entry) {
        // Coasting waits until the rollbacks that this one sets off are over, or it might read doomed
        // versions.
        must_coast_ = snapshots_ != nullptr;
        if (!snapshots_) stack_.pop_into(kernel_.objects, entry.event.target, entry.checkpoint_bytes);
    }

    /// Returns how many committed events the history may drop; the others are needed for coasting.
    std::size_t collect(const History::Fossils& fossils);
    std::size_t bytes() const { return stack_.bytes() + (snapshots_ ? snapshots_->bytes() : 0); }

private:
    void coast_forward();

    Kernel kernel_;
    History& history_;
    CheckpointStack stack_;
    std::unique_ptr<Snapshots> snapshots_;
    bool must_coast_ = false;
};

}  // namespace lazywarp::detail
