#include "core/engine/timewarp/history.hpp"

#include <fmt/core.h>

namespace lazywarp::detail {

History::Fossils History::commit_before(const Key& gvt, Ledger& ledger) {
    Fossils fossils;
    std::size_t children = 0;
    std::size_t effect_bytes = 0;
    std::size_t weight = 0;
    for (const Entry& entry : uncommitted()) {
        if (!(entry.event < gvt)) break;
        if (entry.effect_bytes > 0) [[unlikely]] {
            ledger.commit_effects(entry.event, {effects_.data() + effect_bytes, entry.effect_bytes});
            effect_bytes += entry.effect_bytes;
        }
        if (!entry.passed_over) ledger.commit(entry.event);
        ++fossils.count;
        fossils.checkpoint_bytes += entry.way() != Way::mark ? entry.checkpoint_bytes : 0;
        children += entry.children;
        weight += entry.weight;
    }
    committed_ += fossils.count;
    children_.drop_front(children);
    effects_.drop_front(effect_bytes);
    weight_ -= weight;
    return fossils;
}

void History::drop_committed(std::size_t count, PayloadPool& payloads) {
    if (payloads.bytes_in_use() > 0) {
        for (const Entry& entry : entries().first(count)) payloads.release(entry.event);
    }
    entries_.drop_front(count);
    dropped_ += count;
    committed_ -= count;
}

bool History::has(const EventId& id) const {
    if (empty() || last().event < id) return false;
    return id == std::partition_point(entries_.begin(), entries_.end(), [&](const Entry& entry) {
                     return entry.event < id;
                 })->event;
}

std::optional<EventId> History::middle_parent(const Key& gvt,
                                              const std::function<bool(const EventId&)>& matters) const {
    std::vector<const Entry*> parents;
    const EventId* children = children_.data();
    for (const Entry& entry : uncommitted()) {
        const EventId* first = std::exchange(children, children + entry.children);
        if (gvt < entry.event && (matters(entry.event) || std::any_of(first, children, matters)))
            parents.push_back(&entry);
    }
    return parents.empty() ? std::nullopt : std::optional<EventId>(parents[parents.size() / 2]->event);
}

std::size_t History::count_beyond(const Clock& clock, std::size_t most) const {
    const auto recent = entries_.last(std::min(most, size()));
    const auto first = std::partition_point(
        recent.begin(), recent.end(), [&](const Entry& entry) { return Clock::of(entry.event) <= clock; });
    return static_cast<std::size_t>(recent.end() - first);
}

void History::reject_size(const Event& event) {
    throw std::length_error(fmt::format("object {} and what it sent at time {} take more than 4G together",
                                        event.target, event.time));
}

}  // namespace lazywarp::detail
