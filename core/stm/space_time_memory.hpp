#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "core/model/blueprint.hpp"
#include "core/numbers/mix.hpp"
#include "core/placement/placement.hpp"
#include "core/stm/replica.hpp"

namespace lazywarp::detail {

/// Space-time memory (Ghosh and Fujimoto 1991): the shared objects that one rank uses, as its running event
/// sees them. An object is a list of versions, and an event sees the latest one that was written before it.
///
/// A handler never changes a version that another event may need. Its first write makes a copy, the draft.
/// When the handler returns, the engine commits the drafts, or publishes them through the `VersionExchange`,
/// and ends the event. Within one event, a reference that the handler was given stays valid whatever it does
/// afterwards.
class SpaceTimeMemory {
public:
    enum class Mode : std::uint8_t {
        /// The engine has no shared objects.
        refused,
        /// No event is ever undone, so a write needs no copy.
        in_place,
        /// Events may be undone, so each write makes a new version.
        versioned,
        /// For --check: every access gets a copy that has been through serialisation.
        rehearsed
    };

    /// The running event's use of one object, however often it has read or written it.
    struct Access {
        Replica* replica;
        // What the event sees now. Both are null if the object does not exist for it.
        const SharedType* type;
        void* value;
        /// Whether the event may change `value` without a copy.
        bool is_writable;
        /// The version that the event has written, if any.
        std::optional<Version> draft;
    };

    SpaceTimeMemory(const Blueprint& blueprint, const Placement& placement, Mode mode);

    Mode mode() const { return mode_; }
    void set_mode(Mode mode) { mode_ = mode; }
    /// Forgets all objects, which a checkpoint or a move then brings back to their homes.
    void clear() {
        for (auto& replica : from_setup_) replica.reset();
        made_.clear();
        uncollected_.clear();
        bytes_ = 0;
    }
    /// Whether the model has, or this rank has ever seen, a shared object.
    bool is_in_use() const { return !from_setup_.empty() || has_had_replica_; }
    bool is_home(const SharedId& id) const { return placement_.is_local(static_cast<ObjectId>(id.origin)); }

    // What a handler does, through its Context. `event` is the running event, or null outside any, as in
    // `start`. These throw if the event has to wait for the replica; see `obstacle`.
    const void* read(const Event* event, const SharedId& id, Kind kind);
    void* write(const Event* event, const SharedId& id, Kind kind);
    void make(const Event* event, const SharedId& id, const SharedType& type, ByteView saved);
    void unmake(const Event* event, const SharedId& id, Kind kind);

    std::span<Access> accesses() { return accesses_; }
    bool was_used() const { return !accesses_.empty(); }
    /// The replica for which the event has to wait, if any. The event then counts for nothing.
    Replica* obstacle() const { return obstacle_; }
    /// Discards what the running event has written, but still notes which objects it has accessed.
    void drop_drafts();
    /// Forgets the running event's accesses, with any drafts that the engine has not taken.
    void end_event();
    /// Ends an event that will never be undone. Its drafts replace all earlier versions.
    void commit_event();

    /// Returns the object's replica, and makes an empty one if there is none.
    Replica& replica(const SharedId& id);
    /// Returns null if there is none.
    Replica* find(const SharedId& id);
    // These change a replica, and keep the accounts for `bytes` and `collect`.
    void insert(Replica& replica, Version version);
    void erase(Replica& replica, const EventId& writer);
    /// Fossil collection: no event before `bound` will run again.
    void collect(const Key& bound);
    /// The memory of the versions, beyond one for each object.
    std::size_t bytes() const { return bytes_; }

    /// The objects that exist and have their home here, in a fixed order. Nothing may be uncommitted.
    std::vector<Replica*> at_home();

private:
    struct Hash {
        std::size_t operator()(const SharedId& id) const { return mix(id.number) + id.origin; }
    };

    Access& access(const Event* event, const SharedId& id);
    Access& existing(const Event* event, const SharedId& id, Kind kind);
    void set_draft(Access& access, const Event* event, Version version);
    Version copy_of(const Access& access);
    template <class Change>
    void change(Replica& replica, Change apply);
    bool collect_in(Replica& replica, const Key& bound);
    bool is_gone(const Replica& replica) const;
    void remove(const SharedId& id);

    const Placement& placement_;
    Mode mode_;
    /// The replicas of the objects that the model's set-up made, by their numbers. Null where this rank has
    /// none.
    std::vector<std::unique_ptr<Replica>> from_setup_;
    /// The replicas of the objects that a `start` or an event made.
    std::unordered_map<SharedId, std::unique_ptr<Replica>, Hash> made_;
    bool has_had_replica_ = false;
    /// The replicas that may have something for `collect` to free.
    std::vector<Replica*> uncollected_;
    std::size_t bytes_ = 0;

    // The rest is about the running event.
    std::vector<Access> accesses_;
    /// Values that are in no replica or draft, but to which the handler may hold references.
    std::vector<Version> still_referenced_;
    Replica* obstacle_ = nullptr;
    Bytes scratch_;
};

/// The message for a model that uses shared objects under an engine that has none.
inline constexpr const char* no_shared_objects =
    "this engine has no shared objects; use --engine timewarp or sequential";

}  // namespace lazywarp::detail
