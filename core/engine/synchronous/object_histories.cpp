#include "core/engine/synchronous/object_histories.hpp"

#include <algorithm>

#include "comm/invariant.hpp"
#include "core/context/effects.hpp"

namespace lazywarp::detail {
namespace {

/// An event can be retracted twice, by two retractions with one key. The first must make way for the second,
/// so a retraction commits as soon as the GVT has reached it.
bool may_commit_at(const Key& gvt, const Event& event) {
    return event < gvt || (event.kind() == retraction_kind && gvt == event);
}

}  // namespace

bool ObjectHistories::has(const EventId& id) const {
    const Entry* entry = latest(id.target);
    while (entry != nullptr && id < entry->event) entry = entry->earlier;
    return entry != nullptr && id == entry->event;
}

ObjectHistories::Entry& ObjectHistories::link_new_entry(const Event& event) {
    if (free_.empty()) {
        storage_.emplace_back();
        free_.push_back(&storage_.back());
    }
    Entry& entry = *free_.back();
    free_.pop_back();
    used_.push_back(&entry);
    entry.event = event;
    entry.backup.clear();
    entry.children.clear();
    entry.effects.clear();

    Entry*& latest = latest_[index_of(event.target)];
    LW_INVARIANT(latest == nullptr || !(event < latest->event), "an object runs its events in order");
    entry.is_linked = true;
    entry.later = nullptr;
    entry.earlier = latest;
    if (latest != nullptr) latest->later = &entry;
    latest = &entry;
    ++size_;
    update_most_backups(entry);
    return entry;
}

// A list grows by one entry at a time, so the walk can stop as soon as it has beaten the record.
void ObjectHistories::update_most_backups(const Entry& latest) {
    std::size_t backups = 0;
    for (const Entry* entry = &latest; entry != nullptr && backups <= most_backups_; entry = entry->earlier) {
        ++backups;
    }
    most_backups_ = std::max(most_backups_, backups);
}

void ObjectHistories::record_outcome(Entry& entry) {
    if (entry.outcome == Outcome::failed) failures_.emplace(entry.event, kernel_.executor.fault());
    entry.effects.swap(kernel_.executor.effects());
    if (!entry.effects.empty()) ++entries_with_effects_;
    bytes_ += entry.bytes();
}

void ObjectHistories::unlink(Entry& entry) {
    if (entry.later != nullptr) {
        entry.later->earlier = entry.earlier;
    } else {
        latest_[index_of(entry.event.target)] = entry.earlier;
    }
    if (entry.earlier != nullptr) entry.earlier->later = entry.later;
    entry.is_linked = false;
    --size_;
    bytes_ -= entry.bytes();
    if (!entry.effects.empty()) --entries_with_effects_;
}

ObjectHistories::Entry& ObjectHistories::undo_latest(ObjectId id) {
    Entry& entry = *latest_[index_of(id)];
    kernel_.objects.restore(id, entry.backup);
    failures_.erase(entry.event);
    unlink(entry);
    return entry;
}

std::vector<ObjectId> ObjectHistories::objects() const {
    std::vector<ObjectId> ids;
    for (const Entry* entry : used_) {
        if (entry->is_linked) ids.push_back(entry->event.target);
    }
    return ids;
}

Time ObjectHistories::earliest_stop() const {
    Time stop = Key::never().time;
    if (!kernel_.executor.has_stopped()) return stop;
    for (const Entry* entry : used_) {
        if (entry->is_linked) stop = std::min(stop, stop_in(entry->effects));
    }
    return stop;
}

void ObjectHistories::commit(Entry& entry) {
    unlink(entry);
    if (!entry.effects.empty()) kernel_.ledger.commit_effects(entry.event, entry.effects);
    if (entry.outcome == Outcome::done) kernel_.ledger.commit(entry.event);
    kernel_.payloads.release(entry.event);
    for (const Event& child : entry.children) kernel_.payloads.release(child);
}

void ObjectHistories::commit_before(const Key& gvt) {
    // The entries that stay are moved to the front of `used_`, in their order.
    std::size_t kept = 0;
    for (Entry* entry : used_) {
        if (entry->is_linked && may_commit_at(gvt, entry->event)) commit(*entry);
        if (entry->is_linked) {
            used_[kept] = entry;
            ++kept;
        } else {
            free_.push_back(entry);
        }
    }
    used_.resize(kept);
}

}  // namespace lazywarp::detail
