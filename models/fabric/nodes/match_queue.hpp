#pragma once

#include <lazywarp/lazywarp.hpp>
#include <optional>
#include <set>

#include "models/fabric/network/schedule.hpp"

namespace lazywarp::fabric {

/// Receives that wait for messages, or messages that wait for receives. As in MPI, the oldest match is taken.
class MatchQueue {
public:
    struct Entry {
        std::uint64_t source = 0;
        std::uint64_t tag = 0;
        /// How many were added before it.
        std::uint32_t order = 0;
        /// Of a receive, its index among the operations.
        std::uint32_t operation = 0;

        friend bool operator<(const Entry& a, const Entry& b) {
            return std::tie(a.source, a.tag, a.order) < std::tie(b.source, b.tag, b.order);
        }
    };

    const std::set<Entry>& entries() const { return entries_; }

    void add(std::uint64_t source, std::uint64_t tag, std::uint32_t operation = 0) {
        entries_.insert({source, tag, added_, operation});
        ++added_;
    }

    std::optional<Entry> take(std::uint64_t source, std::uint64_t tag) {
        std::optional<Entry> oldest;
        const auto consider = [&](const Entry& entry) {
            const bool matches = agree(entry.source, source) && agree(entry.tag, tag);
            if (matches && (!oldest || entry.order < oldest->order)) oldest = entry;
        };
        if (source == wildcard || tag == wildcard) {
            for (const Entry& entry : entries_) consider(entry);
        } else {
            // Only four kinds of entry can match, and the first of each kind is its oldest.
            for (const Entry& kind : {Entry{source, tag}, Entry{source, wildcard}, Entry{wildcard, tag},
                                      Entry{wildcard, wildcard}}) {
                if (const auto first = entries_.lower_bound(kind); first != entries_.end()) consider(*first);
            }
        }
        if (oldest) entries_.erase(*oldest);
        return oldest;
    }

    LW_MEMBERS(entries_, added_)

private:
    std::set<Entry> entries_;
    std::uint32_t added_ = 0;
};

}  // namespace lazywarp::fabric
