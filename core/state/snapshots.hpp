#pragma once

#include "core/state/object_store.hpp"

namespace lazywarp::detail {

/// The state saving that Pasquini and Rego (1998, 3.1) compare theirs with. After an interval of events, each
/// object that they changed is saved, so every object has a standing checkpoint. A rollback returns to the
/// last snapshot before its target, and the caller coasts forward from there. Eager saving is an interval of
/// one.
///
/// A position is the number of events that a logical process has run and not rolled back.
class Snapshots {
public:
    struct Standing {
        Bytes state;  // empty until the object is first touched
        bool is_dirty = false;
    };

    /// `standing` is by local index, and serves all of a rank's logical processes.
    Snapshots(ObjectStore& objects, std::span<Standing> standing, bool periodic)
        : objects_(objects), standing_(standing), periodic_(periodic) {}

    /// Before an event changes the object, also while coasting.
    void touch(ObjectId id);
    /// After an event that has led to `position`. Returns the bytes that it saved.
    std::size_t advance(std::uint64_t position);
    /// The same, whatever the interval.
    std::size_t take(std::uint64_t position);

    /// Restores the objects to the last snapshot at or before `position`, and returns where that is.
    std::uint64_t restore(std::uint64_t position);
    /// No rollback will go below `position`. Returns the first position from which one may still coast.
    std::uint64_t collect(std::uint64_t position);

    /// Of the superseded checkpoints; the standing ones count as part of the objects.
    std::size_t bytes() const { return superseded_.size() + snapshots_.size_bytes(); }

private:
    struct Snapshot {
        std::uint64_t position;
        /// Of the checkpoints that it has superseded: each an id and sized bytes.
        std::size_t bytes;
    };

    Standing& standing_of(ObjectId id) { return standing_[objects_.placement().local_index(id)]; }
    std::uint64_t last_position() const { return snapshots_.empty() ? base_ : snapshots_.back().position; }
    void adapt_interval();

    ObjectStore& objects_;
    std::span<Standing> standing_;
    bool periodic_;
    Tape<ObjectId> dirty_;
    Tape<Snapshot> snapshots_;
    Bytes superseded_;
    std::uint64_t base_ = 0;  // the position before the first of `snapshots_`

    std::int64_t interval_ = 1;
    std::int64_t direction_ = 1;
    // The cost is objects saved plus events coasted, for a fixed number of events.
    std::uint64_t events_ = 0;
    std::uint64_t cost_ = 0;
    std::uint64_t last_cost_ = ~std::uint64_t{0};
};

}  // namespace lazywarp::detail
