#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>

#include "core/stm/space_time_memory.hpp"
#include "core/stm/version_exchange.hpp"

namespace lazywarp::detail {

/// The shared objects that a logical process's uncommitted events have read and written, in the order of the
/// events. Time Warp uses it to find who must roll back when a version changes, and which versions a rollback
/// must withdraw.
class AccessLog {
public:
    bool empty() const { return entries_.empty(); }
    std::size_t bytes() const { return entries_.size() * sizeof(Entry); }

    /// Takes the accesses of the event that has just run, and publishes its versions. Returns the bytes
    /// that they add to the history.
    std::size_t record(const EventId& event, SpaceTimeMemory& memory, VersionExchange& exchange) {
        std::size_t weight = 0;
        for (SpaceTimeMemory::Access& access : memory.accesses()) {
            entries_.push_back({event, access.replica, access.draft.has_value()});
            access.replica->latest_access = std::max<Key>(access.replica->latest_access, event);
            weight += sizeof(Entry);
            if (access.draft) {
                weight += access.draft->bytes;
                exchange.publish(*access.replica, std::move(*access.draft));
            }
        }
        memory.end_event();
        return weight;
    }

    /// Forgets the accesses of `from` and of all later events, and withdraws the versions that they wrote.
    void roll_back(const EventId& from, VersionExchange& exchange) {
        while (!entries_.empty() && !(entries_.back().event < from)) {
            const Entry& entry = entries_.back();
            if (entry.wrote) exchange.withdraw(*entry.replica, entry.event);
            entries_.drop_back();
        }
    }

    void commit_before(const Key& gvt) {
        const auto is_committed = [&](const Entry& entry) { return entry.event < gvt; };
        const Entry* kept = std::partition_point(entries_.begin(), entries_.end(), is_committed);
        entries_.drop_front(static_cast<std::size_t>(kept - entries_.begin()));
    }

    /// The first event after the change's writer that accessed the object, and so saw it without the change.
    std::optional<EventId> first_invalidated_by(const VersionExchange::Change& change) const {
        const auto is_no_later = [&](const Entry& entry) { return !(change.writer < entry.event); };
        const auto is_same_object = [&](const Entry& entry) { return entry.replica == change.replica; };
        const Entry* later = std::partition_point(entries_.begin(), entries_.end(), is_no_later);
        const Entry* misled = std::find_if(later, entries_.end(), is_same_object);
        if (misled == entries_.end()) return std::nullopt;
        return misled->event;
    }

private:
    struct Entry {
        EventId event;
        Replica* replica;
        bool wrote;
    };

    Tape<Entry> entries_;
};

}  // namespace lazywarp::detail
