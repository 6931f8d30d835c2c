#pragma once

#include <limits>
#include <span>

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
    /// An object's standing checkpoint.
    struct Standing {
        /// Its state at the last snapshot. This is empty until the object is first touched.
        Bytes state;
        /// Whether an event has touched the object since.
        bool is_dirty = false;
    };

    /// `standing` is by local index, and serves all of a rank's logical processes. If `periodic`, the
    /// interval adapts to the model, and else it stays at one.
    Snapshots(ObjectStore& objects, std::span<Standing> standing, bool periodic)
        : objects_(objects), standing_(standing), periodic_(periodic) {}

    /// To be called before an event changes the object, also while coasting.
    void touch(ObjectId id);
    /// To be called after an event that has led to `position`. Takes a snapshot if one is due, and returns
    /// by how much the superseded checkpoints have grown.
    std::size_t advance(std::uint64_t position);
    /// Takes a snapshot whether or not one is due, and returns the same.
    std::size_t take(std::uint64_t position);

    /// Restores the objects to the last snapshot at or before `position`, and returns where that is.
    std::uint64_t restore(std::uint64_t position);
    /// Frees what is not needed if no rollback goes below `position`. Returns the first position from which
    /// one may still coast.
    std::uint64_t collect(std::uint64_t position);

    /// The memory that superseded checkpoints take. The standing ones count as part of the objects.
    std::size_t bytes() const { return superseded_.size() + snapshots_.size_bytes(); }

private:
    struct Snapshot {
        std::uint64_t position;
        /// How much of `superseded_` it has added.
        std::size_t bytes;
    };

    Standing& standing_of(ObjectId id) { return standing_[objects_.placement().local_index(id)]; }
    std::uint64_t last_position() const { return snapshots_.empty() ? base_ : snapshots_.back().position; }
    void adapt_interval();
    void undo_last_snapshot();

    ObjectStore& objects_;
    std::span<Standing> standing_;
    bool periodic_;
    /// The objects that have been touched since the last snapshot.
    Tape<ObjectId> dirty_;
    Tape<Snapshot> snapshots_;
    /// The standing checkpoints that snapshots have replaced, each as an id and sized bytes.
    Bytes superseded_;
    /// The position of the last snapshot that has been collected.
    std::uint64_t base_ = 0;

    /// The events from one snapshot to the next.
    std::int64_t interval_ = 1;
    /// 1 while the interval grows, and -1 while it shrinks.
    std::int64_t direction_ = 1;
    std::uint64_t events_ = 0;
    /// The objects saved plus the events coasted, in the present trial of an interval and in the one before.
    std::uint64_t cost_ = 0;
    std::uint64_t last_cost_ = std::numeric_limits<std::uint64_t>::max();
};

}  // namespace lazywarp::detail
