#include "core/stm/space_time_memory.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <tuple>
#include <utility>

namespace lazywarp::detail {
namespace {

/// Unwinds a handler that has to wait. It is no std::exception, so that few handlers catch it; those that do
/// are undone all the same.
struct MustWait {};

bool is_from_setup(const SharedId& id) { return (id.number & SharedId::from_setup) != 0; }
std::size_t index_in_setup(const SharedId& id) { return id.number - SharedId::from_setup; }

}  // namespace

SpaceTimeMemory::SpaceTimeMemory(const Blueprint& blueprint, const Placement& placement, Mode mode)
    : placement_(placement), mode_(mode), from_setup_(blueprint.shared.size()) {
    if (mode == Mode::refused && !blueprint.shared.empty()) throw UsageError(no_shared_objects);
    for (const Blueprint::SharedObject& object : blueprint.shared) {
        if (object.id.origin >= blueprint.object_count) {
            throw Error(fmt::format("a shared object is to lie near object {}, which the model lacks",
                                    object.id.origin));
        }
        if (is_home(object.id)) replica(object.id).insert(Version::of(*object.type, object.saved));
    }
}

Replica* SpaceTimeMemory::find(const SharedId& id) {
    if (is_from_setup(id)) return from_setup_.at(index_in_setup(id)).get();
    const auto found = made_.find(id);
    return found != made_.end() ? found->second.get() : nullptr;
}

Replica& SpaceTimeMemory::replica(const SharedId& id) {
    auto& slot = is_from_setup(id) ? from_setup_.at(index_in_setup(id)) : made_[id];
    if (!slot) {
        has_had_replica_ = true;
        slot = std::make_unique<Replica>(id);
        slot->is_loaded = is_home(id);
    }
    return *slot;
}

void SpaceTimeMemory::remove(const SharedId& id) {
    if (is_from_setup(id)) {
        from_setup_[index_in_setup(id)].reset();
    } else {
        // The key is a copy, since `id` may die with its replica.
        made_.erase(SharedId(id));
    }
}

/// Returns the running event's access to the object. The first one looks up the version that the event sees.
SpaceTimeMemory::Access& SpaceTimeMemory::access(const Event* event, const SharedId& id) {
    if (mode_ == Mode::refused) throw Error(no_shared_objects);
    if (id.origin == SharedId::nowhere) {
        throw Error("it used a shared object that does not exist: the handle is empty");
    }
    Replica& list = replica(id);
    const bool was_accessed =
        list.access_index < accesses_.size() && accesses_[list.access_index].replica == &list;
    if (was_accessed) return accesses_[list.access_index];

    list.access_index = accesses_.size();
    Access& access = accesses_.emplace_back(Access{
        .replica = &list, .type = nullptr, .value = nullptr, .is_writable = false, .draft = std::nullopt});
    if (event == nullptr) return access;
    if (!list.is_loaded || list.is_unsettled_for(*event)) {
        obstacle_ = &list;
        throw MustWait{};
    }
    if (Version* version = list.seen_by(*event)) {
        access.type = version->type;
        access.value = version->value.get();
    }
    if (mode_ == Mode::rehearsed && access.type != nullptr) {
        still_referenced_.push_back(copy_of(access));
        access.value = still_referenced_.back().value.get();
    }
    return access;
}

/// Like `access`, but it is the model's error if the event sees no object of this kind.
SpaceTimeMemory::Access& SpaceTimeMemory::existing(const Event* event, const SharedId& id, Kind kind) {
    if (event == nullptr) {
        throw Error("start may make shared objects, but only an event may read, write or unmake one");
    }
    Access& found = access(event, id);
    if (found.type == nullptr || found.type->kind != kind) {
        throw Error(fmt::format("it used a shared {} that does not exist at this time", kind_name(kind)));
    }
    return found;
}

Version SpaceTimeMemory::copy_of(const Access& access) {
    scratch_.clear();
    access.type->save(access.value, scratch_);
    return Version::of(*access.type, scratch_);
}

void SpaceTimeMemory::set_draft(Access& access, const Event* event, Version version) {
    if (event != nullptr) {
        version.writer = *event;
        if (const Version* base = access.replica->seen_by(*event)) version.base = base->writer;
    }
    if (access.draft) still_referenced_.push_back(std::move(*access.draft));
    access.type = version.type;
    access.value = version.value.get();
    access.is_writable = true;
    access.draft = std::move(version);
}

const void* SpaceTimeMemory::read(const Event* event, const SharedId& id, Kind kind) {
    return existing(event, id, kind).value;
}

void* SpaceTimeMemory::write(const Event* event, const SharedId& id, Kind kind) {
    const std::size_t earlier_accesses = accesses_.size();
    Access& access = existing(event, id, kind);
    // What the event has already read must keep its value, as it does under every other engine.
    const bool is_first_access = accesses_.size() > earlier_accesses;
    if (mode_ == Mode::in_place && is_first_access) access.is_writable = true;
    if (!access.is_writable) set_draft(access, event, copy_of(access));
    return access.value;
}

void SpaceTimeMemory::make(const Event* event, const SharedId& id, const SharedType& type, ByteView saved) {
    set_draft(access(event, id), event, Version::of(type, saved));
}

void SpaceTimeMemory::unmake(const Event* event, const SharedId& id, Kind kind) {
    // A version with no type and no value says that the object has ended.
    set_draft(existing(event, id, kind), event, Version{});
}

void SpaceTimeMemory::drop_drafts() {
    for (Access& access : accesses_) access.draft.reset();
}

void SpaceTimeMemory::end_event() {
    accesses_.clear();
    still_referenced_.clear();
    obstacle_ = nullptr;
}

void SpaceTimeMemory::commit_event() {
    for (Access& access : accesses_) {
        if (!access.draft) continue;
        if (access.draft->type == nullptr) {
            remove(access.replica->id);
        } else {
            access.replica->insert(std::move(*access.draft));
            access.replica->collect(Key::never());
        }
    }
    end_event();
}

template <class Change>
void SpaceTimeMemory::change(Replica& replica, Change apply) {
    bytes_ -= replica.bytes();
    apply();
    bytes_ += replica.bytes();
    if (!replica.awaits_collection) {
        replica.awaits_collection = true;
        uncollected_.push_back(&replica);
    }
}

void SpaceTimeMemory::insert(Replica& replica, Version version) {
    change(replica, [&] { replica.insert(std::move(version)); });
}

void SpaceTimeMemory::erase(Replica& replica, const EventId& writer) {
    change(replica, [&] { replica.erase(writer); });
}

void SpaceTimeMemory::collect(const Key& bound) {
    std::erase_if(uncollected_, [&](Replica* replica) { return collect_in(*replica, bound); });
}

/// Frees a replica's old versions, and the replica itself if its object is gone for good. Returns whether
/// there will be nothing more to free until it next changes.
bool SpaceTimeMemory::collect_in(Replica& replica, const Key& bound) {
    change(replica, [&] { replica.collect(bound); });
    const std::vector<Version>& versions = replica.versions();
    if (versions.size() > 1) return false;
    if (!is_gone(replica)) {
        replica.awaits_collection = false;
        return true;
    }
    // The logs of uncommitted accesses point to the replica, and an uncommitted unmaking may be rolled back.
    const bool accesses_are_committed = replica.latest_access < bound;
    const bool unmaking_is_committed = versions.empty() || versions.front().writer < bound;
    if (!accesses_are_committed || !unmaking_is_committed) return false;
    remove(replica.id);
    return true;
}

/// For a replica with at most one version: whether its object has been unmade, or its making has been undone.
bool SpaceTimeMemory::is_gone(const Replica& replica) const {
    if (!replica.versions().empty()) return replica.versions().front().type == nullptr;
    // An id whose making was undone may be made again, so a subscription to it must be remembered at both
    // ends.
    return is_home(replica.id) && replica.subscribers.empty();
}

std::vector<Replica*> SpaceTimeMemory::at_home() {
    std::vector<Replica*> found;
    const auto consider = [&](const std::unique_ptr<Replica>& replica) {
        if (!replica || !is_home(replica->id)) return;
        const std::vector<Version>& versions = replica->versions();
        const bool exists = !versions.empty() && versions.back().type != nullptr;
        if (exists) found.push_back(replica.get());
    };
    for (const auto& replica : from_setup_) consider(replica);
    for (const auto& [id, replica] : made_) consider(replica);
    std::sort(found.begin(), found.end(), [](const Replica* a, const Replica* b) {
        return std::tie(a->id.origin, a->id.number) < std::tie(b->id.origin, b->id.number);
    });
    return found;
}

}  // namespace lazywarp::detail
