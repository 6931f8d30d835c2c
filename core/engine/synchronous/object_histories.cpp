#include "core/engine/synchronous/object_histories.hpp"

#include "comm/invariant.hpp"
#include "core/context/effects.hpp"

namespace lazywarp::detail {

bool ObjectHistories::holds(const EventId& id) const {
    const Entry* entry = latest(id.target);
    while (entry != nullptr && id < entry->event) entry = entry->earlier;
    return entry != nullptr && id == entry->event;
}

ObjectHistories::Entry& ObjectHistories::open_entry(const Event& event) {
    if (free_.empty()) free_.push_back(&storage_.emplace_back());
    Entry& entry = *used_.emplace_back(free_.back());
    free_.pop_back();
    entry.event = event;
    entry.is_held = true;
    entry.later = nullptr;
    entry.earlier = std::exchange(latest_[index_of(event.target)], &entry);
    LW_INVARIANT(entry.earlier == nullptr || !(entry.event < entry.earlier->event),
                 "an object runs its events in order");
    if (entry.earlier != nullptr) entry.earlier->later = &entry;
    std::size_t depth = 0;
    for (const Entry* below = &entry; below != nullptr && depth <= deepest_; below = below->earlier) ++depth;
    deepest_ = std::max(deepest_, depth);
    ++size_;
    entry.backup.clear();
    entry.children.clear();
    entry.effects.clear();
    return entry;
}

void ObjectHistories::complete(Entry& entry) {
    if (entry.outcome == Outcome::failed) failures_.emplace(entry.event, kernel_.executor.fault());
    entry.effects.swap(kernel_.executor.effects());
    if (!entry.effects.empty()) ++with_effects_;
    bytes_ += entry.bytes();
}

void ObjectHistories::close(Entry& entry) {
    (entry.later != nullptr ? entry.later->earlier : latest_[index_of(entry.event.target)]) = entry.earlier;
    if (entry.earlier != nullptr) entry.earlier->later = entry.later;
    entry.is_held = false;
    --size_;
    bytes_ -= entry.bytes();
    if (!entry.effects.empty()) --with_effects_;
}

ObjectHistories::Entry& ObjectHistories::undo_latest(ObjectId id) {
    Entry& entry = *latest_[index_of(id)];
    kernel_.objects.restore(id, entry.backup);
    failures_.erase(entry.event);
    close(entry);
    return entry;
}

std::vector<ObjectId> ObjectHistories::objects() const {
    std::vector<ObjectId> ids;
    for (const Entry* entry : used_) {
        if (entry->is_held) ids.push_back(entry->event.target);
    }
    return ids;
}

Time ObjectHistories::earliest_stop() const {
    Time stop = Key::never().time;
    for (std::size_t index = 0; kernel_.executor.has_stopped() && index < used_.size(); ++index) {
        if (used_[index]->is_held) stop = std::min(stop, stop_in(used_[index]->effects));
    }
    return stop;
}

void ObjectHistories::commit_before(const Key& gvt) {
    std::erase_if(used_, [&](Entry* entry) {
        if (entry->is_held) {
            // An event can be retracted twice, and the first retraction must make way for the second.
            const bool is_final_retraction = entry->event.kind() == retraction_kind && gvt == entry->event;
            if (!(entry->event < gvt) && !is_final_retraction) return false;
            close(*entry);
            if (!entry->effects.empty()) kernel_.ledger.commit_effects(entry->event, entry->effects);
            if (entry->outcome == Outcome::done) kernel_.ledger.commit(entry->event);
            kernel_.payloads.release(entry->event);
            for (const Event& child : entry->children) kernel_.payloads.release(child);
        }
        free_.push_back(entry);
        return true;
    });
}

}  // namespace lazywarp::detail
