#pragma once

#include <cstddef>

#include "core/engine/timewarp/history.hpp"
#include "core/state/layout.hpp"

namespace lazywarp::detail {

/// How a `LogicalProcess` saves its objects before events, and restores them in a rollback. `StackSaver`
/// implements --state-saving lazy, and `SnapshotSaver` eager and periodic.
class StateSaver {
public:
    virtual ~StateSaver() = default;

    /// Starts to fetch what `save` will need for an event that is soon to run.
    virtual void prefetch(const ObjectRef& /*object*/, ObjectId /*id*/) {}
    /// Called just before an event runs at `object`.
    virtual Checkpoint save(const ObjectRef& object, const Event& event) = 0;
    /// Called just after it, to complete the checkpoint. Returns the bytes that have been saved for the event
    /// in all. An event that `has_failed` is sure to be undone or to end the run.
    virtual std::size_t close(Checkpoint& checkpoint, const History& history, bool has_failed) = 0;
    /// Takes back what the last event of the history has done to its object. It may leave that to `catch_up`.
    virtual void undo(const History::Entry& entry) = 0;
    /// Brings the objects up to date with the history, if `undo` has left that for later.
    virtual void catch_up(const History& /*history*/) {}
    /// Frees what was saved for events that have just been committed. Returns how many committed events the
    /// history may drop. The others may be needed for *coasting*, which is to run events again from an older
    /// checkpoint, only to rebuild a state.
    virtual std::size_t collect(const History& history, const History::Fossils& fossils) = 0;
    /// The memory of all that it has saved.
    virtual std::size_t bytes() const = 0;
};

}  // namespace lazywarp::detail
