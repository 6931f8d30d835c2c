#pragma once

#include "core/engine/timewarp/history.hpp"
#include "core/state/layout.hpp"

namespace lazywarp::detail {

/// How a logical process saves and restores its objects.
class StateSaver {
public:
    virtual ~StateSaver() = default;

    /// For an event that will soon run.
    virtual void prefetch(const ObjectRef& /*object*/, ObjectId /*id*/) {}
    /// Before an event runs.
    virtual Checkpoint save(const ObjectRef& object, const Event& event) = 0;
    /// After it. Returns the bytes that have been saved for it in all. `has_failed` if it is sure to be
    /// undone or to end the run.
    virtual std::size_t close(Checkpoint& checkpoint, const History& history, bool has_failed) = 0;
    /// For the last event of the history.
    virtual void undo(const History::Entry& entry) = 0;
    /// Returns how many committed events the history may drop. The others are needed for coasting.
    virtual std::size_t collect(const History& history, const History::Fossils& fossils) = 0;
    /// Brings the objects up to date, if `undo` has left that for later.
    virtual void catch_up(const History& /*history*/) {}
    virtual std::size_t bytes() const = 0;
};

}  // namespace lazywarp::detail
