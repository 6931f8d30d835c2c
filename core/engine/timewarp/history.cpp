#include "core/engine/timewarp/history.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "comm/invariant.hpp"

namespace lazywarp::detail {

History::Fossils History::commit_before(const Key& bound, Ledger& ledger) {
    const std::span<const Entry> candidates = uncommitted();
    LW_INVARIANT(std::is_sorted(candidates.begin(), candidates.end(),
                                [](const Entry& a, const Entry& b) { return a.event < b.event; }),
                 "the history is in the order of events");
    const auto end = std::partition_point(candidates.begin(), candidates.end(),
                                          [&](const Entry& entry) { return entry.event < bound; });
    const std::span<const Entry> due(candidates.begin(), end);

    Fossils fossils{.count = due.size()};
    std::size_t children = 0;
    std::size_t effect_bytes = 0;
    std::size_t weight = 0;
    Ledger::Batch batch(ledger);
    for (const Entry& entry : due) {
        if (entry.effect_bytes > 0) [[unlikely]] {
            ledger.commit_effects(entry.event, {effects_.data() + effect_bytes, entry.effect_bytes});
            effect_bytes += entry.effect_bytes;
        }
        if (!entry.passed_over) batch.commit(entry.event);
        fossils.checkpoint_bytes += entry.bytes_on_stack();
        children += entry.children;
        weight += entry.weight;
    }
    batch.close();

    committed_ += fossils.count;
    children_.drop_front(children);
    effects_.drop_front(effect_bytes);
    weight_ -= weight;
    LW_INVARIANT(!uncommitted().empty() || (weight_ == 0 && children_.empty() && effects_.empty()),
                 "children, effects and weight leave the history with their events");
    return fossils;
}

void History::drop_committed(std::size_t count, PayloadPool& payloads) {
    LW_INVARIANT(count <= committed_, "only committed events are fossils");
    // Many models have no spilled payloads at all, and are spared this pass.
    if (payloads.bytes_in_use() > 0) {
        for (const Entry& entry : entries().first(count)) payloads.release(entry.event);
    }
    entries_.drop_front(count);
    dropped_ += count;
    committed_ -= count;
}

History::LaterEntries History::later_than(const EventId& event) const {
    LaterEntries later;
    const Entry* entry = entries_.end();
    while (entry != entries_.begin()) {
        --entry;
        // For most entries, the times alone show that they are later.
        if (entry->event.time <= event.time) [[unlikely]] {
            if (static_cast<const Key&>(entry->event) == event) later.has_twin = true;
            if (!(event < entry->event)) break;
        }
        ++later.count;
        later.children += entry->children;
        later.effect_bytes += entry->effect_bytes;
        later.checkpoint_bytes += entry->bytes_on_stack();
        if (entry->event.target == event.target) later.first_at_target = entry;
    }
    return later;
}

void History::move_last_before(const LaterEntries& later) {
    children_.sink_last(last().children, later.children);
    effects_.sink_last(last().effect_bytes, later.effect_bytes);
    entries_.sink_last(1, later.count);
}

void History::move_to_end(const LaterEntries& later) {
    const Entry& entry = entries_[size() - later.count - 1];
    children_.sink_last(later.children, entry.children);
    effects_.sink_last(later.effect_bytes, entry.effect_bytes);
    entries_.sink_last(later.count, 1);
}

bool History::find_dependents(const EventId& first, std::vector<std::size_t>& indices) {
    // Each dependent must be moved past all later entries, and each of those is compared with all that is
    // affected. Beyond these numbers, that costs more than the events that it saves.
    constexpr std::size_t most_dependents = 12;
    constexpr std::size_t most_affected = 2 * most_dependents;

    const LaterEntries later = later_than(first);
    // Nor does it pay if more than half of the later events must be undone anyway.
    const std::size_t most_indices = std::min(most_dependents, later.count / 2);
    const std::size_t first_index = size() - later.count - 1;
    const EventId* next_children = children_.end() - later.children - entries_[first_index].children;
    indices.clear();
    affected_.assign(1, first);
    for (std::size_t index = first_index; index < size(); ++index) {
        const Entry& entry = entries_[index];
        const std::span<const EventId> children(next_children, entry.children);
        next_children += entry.children;
        const auto affects_entry = [&](const EventId& from) {
            return from.target == entry.event.target && !(entry.event < from);
        };
        if (std::none_of(affected_.begin(), affected_.end(), affects_entry)) continue;

        indices.push_back(index);
        for (const EventId& child : children) {
            const bool may_have_run = !(last().event < child);
            if (may_have_run) affected_.push_back(child);
        }
        if (indices.size() > most_indices || affected_.size() > most_affected) return false;
    }
    return true;
}

bool History::has(const EventId& id) const {
    if (empty() || last().event < id) return false;
    const Entry* found = std::partition_point(entries_.begin(), entries_.end(),
                                              [&](const Entry& entry) { return entry.event < id; });
    return id == found->event;
}

std::optional<EventId> History::middle_of_matching(const Key& gvt,
                                                   const std::function<bool(const EventId&)>& matches) const {
    std::vector<const Entry*> matching;
    const EventId* next_children = children_.data();
    for (const Entry& entry : uncommitted()) {
        const std::span<const EventId> children(next_children, entry.children);
        next_children += entry.children;
        if (!(gvt < entry.event)) continue;
        if (matches(entry.event) || std::any_of(children.begin(), children.end(), matches)) {
            matching.push_back(&entry);
        }
    }
    if (matching.empty()) return std::nullopt;
    return matching[matching.size() / 2]->event;
}

std::size_t History::count_beyond(const Clock& clock, std::size_t most) const {
    const auto recent = entries_.last(std::min(most, size()));
    const auto first_beyond = std::partition_point(
        recent.begin(), recent.end(), [&](const Entry& entry) { return Clock::of(entry.event) <= clock; });
    return static_cast<std::size_t>(recent.end() - first_beyond);
}

void History::reject_size(const Event& event) {
    throw std::length_error(fmt::format("object {} and what it sent at time {} take more than 4G together",
                                        event.target, event.time));
}

}  // namespace lazywarp::detail
