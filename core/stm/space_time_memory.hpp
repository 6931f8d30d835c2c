#pragma once

#include <optional>
#include <unordered_map>

#include "core/model/blueprint.hpp"
#include "core/numbers/mix.hpp"
#include "core/placement/placement.hpp"
#include "core/stm/replica.hpp"

namespace lazywarp::detail {

/// The shared objects that one rank uses (Ghosh and Fujimoto 1991), as a running event sees them.
/// What the event writes is a draft until the engine takes it.
class SpaceTimeMemory {
public:
    enum class Mode : std::uint8_t {
        /// The engine has no shared objects.
        refused,
        /// No event is ever undone, so a write needs no copy.
        in_place,
        versioned,
        /// For --check: every access gets a copy that has been through serialisation.
        rehearsed
    };

    struct Access {
        Replica* replica;
        /// What the event sees now.
        const SharedType* type;
        void* value;
        bool is_writable;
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
    bool is_in_use() const { return !from_setup_.empty() || has_made_; }
    bool is_home(const SharedId& id) const { return placement_.is_local(static_cast<ObjectId>(id.origin)); }

    // For the running event, which is null in `start`.
    const void* read(const Event* event, const SharedId& id, Kind kind);
    void* write(const Event* event, const SharedId& id, Kind kind);
    void make(const Event* event, const SharedId& id, const SharedType& type, ByteView saved);
    void unmake(const Event* event, const SharedId& id, Kind kind);

    std::span<Access> accesses() { return accesses_; }
    bool was_used() const { return !accesses_.empty(); }
    /// The replica for which the event has to wait, if any. The event then counts for nothing.
    Replica* obstacle() const { return obstacle_; }
    void drop_drafts();
    void end_event();
    /// Ends an event that will never be undone.
    void commit_event();

    /// Makes the replica if there is none.
    Replica& replica(const SharedId& id);
    Replica* find(const SharedId& id);
    void insert(Replica& replica, Version version);
    void erase(Replica& replica, const EventId& writer);
    /// Fossil collection: no event before `bound` will run again.
    void collect(const Key& bound);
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
    void remove(const SharedId& id);

    const Placement& placement_;
    Mode mode_;
    std::vector<std::unique_ptr<Replica>> from_setup_;
    std::unordered_map<SharedId, std::unique_ptr<Replica>, Hash> made_;
    bool has_made_ = false;
    std::vector<Replica*> uncollected_;
    std::size_t bytes_ = 0;

    std::vector<Access> accesses_;
    std::vector<Version> still_referenced_;  // by the running event
    Replica* obstacle_ = nullptr;
    Bytes scratch_;
};

/// Why an engine cannot run a model.
inline constexpr const char* no_shared_objects =
    "this engine has no shared objects; use --engine timewarp or sequential";

}  // namespace lazywarp::detail
