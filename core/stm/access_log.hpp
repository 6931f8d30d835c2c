#pragma once

#include "core/stm/version_exchange.hpp"

namespace lazywarp::detail {

/// The shared objects that a logical process's uncommitted events have read and written, in their order.
class AccessLog {
public:
    bool empty() const { return entries_.empty(); }
    std::size_t bytes() const { return entries_.size() * sizeof(Entry); }

    /// Takes the accesses of the event that has just run, and publishes its versions. Returns their weight.
    std::size_t record(const EventId& event, SpaceTimeMemory& memory, VersionExchange& exchange) {
        std::size_t weight = 0;
        for (SpaceTimeMemory::Access& access : memory.accesses()) {
            entries_.push_back({event, access.replica, access.draft.has_value()});
            access.replica->latest_access = std::max<Key>(access.replica->latest_access, event);
            weight += sizeof(Entry) + (access.draft ? access.draft->bytes : 0);
            if (access.draft) exchange.publish(*access.replica, std::move(*access.draft));
        }
        memory.end_event();
        return weight;
    }

    void roll_back(const EventId& from, VersionExchange& exchange) {
        for (; !entries_.empty() && !(entries_.back().event < from); entries_.drop_back()) {
            if (entries_.back().wrote) exchange.withdraw(*entries_.back().replica, entries_.back().event);
        }
    }

    void commit_before(const Key& gvt) {
        const Entry* kept = std::partition_point(entries_.begin(), entries_.end(),
                                                 [&](const Entry& e) { return e.event < gvt; });
        entries_.drop_front(static_cast<std::size_t>(kept - entries_.begin()));
    }

    /// The first event that saw the object as it was before the change.
    std::optional<EventId> first_misled_by(const VersionExchange::Change& change) const {
        const Entry* entry = std::partition_point(entries_.begin(), entries_.end(),
                                                  [&](const Entry& e) { return !(change.writer < e.event); });
        entry =
            std::find_if(entry, entries_.end(), [&](const Entry& e) { return e.replica == change.replica; });
        return entry != entries_.end() ? std::optional(entry->event) : std::nullopt;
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
