#include "core/engine/timewarp/history.hpp"

#include <fmt/format.h>

#include "comm/invariant.hpp"

namespace lazywarp::detail {

History::Fossils History::commit_before(const Key& gvt, Ledger& ledger) {
    Fossils fossils;
    std::size_t children = 0;
    std::size_t effect_bytes = 0;
    std::size_t weight = 0;
    const std::span<const Entry> open = uncommitted();
    LW_INVARIANT(std::is_sorted(open.begin(), open.end(),
                                [](const Entry& a, const Entry& b) { return a.event < b.event; }),
                 "the history is in the order of events");
    const auto end =
        std::partition_point(open.begin(), open.end(), [&](const Entry& entry) { return entry.event < gvt; });
    Ledger::Batch batch(ledger);
    for (const Entry& entry : std::span(open.begin(), end)) {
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
    fossils.count = static_cast<std::size_t>(end - open.begin());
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
    if (payloads.bytes_in_use() > 0) {
        for (const Entry& entry : entries().first(count)) payloads.release(entry.event);
    }
    entries_.drop_front(count);
    dropped_ += count;
    committed_ -= count;
}

History::Overtakers History::overtakers_of(const EventId& straggler) const {
    Overtakers ahead;
    for (const Entry* entry = entries_.end(); entry != entries_.begin();) {
        if ((--entry)->event.time <= straggler.time) [[unlikely]] {
            ahead.has_twin = ahead.has_twin || static_cast<const Key&>(entry->event) == straggler;
            if (!(straggler < entry->event)) break;
        }
        ++ahead.count;
        ahead.children += entry->children;
        ahead.effect_bytes += entry->effect_bytes;
        ahead.checkpoint_bytes += entry->bytes_on_stack();
        if (entry->event.target == straggler.target) ahead.first_at_target = entry;
    }
    return ahead;
}

void History::sink_last(const Overtakers& ahead) {
    children_.sink_last(last().children, ahead.children);
    effects_.sink_last(last().effect_bytes, ahead.effect_bytes);
    entries_.sink_last(1, ahead.count);
}

void History::raise(const Overtakers& ahead) {
    const Entry& entry = entries_[size() - ahead.count - 1];
    children_.sink_last(ahead.children, entry.children);
    effects_.sink_last(ahead.effect_bytes, entry.effect_bytes);
    entries_.sink_last(ahead.count, 1);
}

bool History::find_dependents(const EventId& first, std::vector<std::size_t>& indices) {
    constexpr std::size_t most = 12;
    const Overtakers ahead = overtakers_of(first);
    std::size_t index = size() - ahead.count - 1;
    const EventId* children = children_.end() - ahead.children - entries_[index].children;
    indices.clear();
    spoilt_.assign(1, first);
    for (; index < size(); children += entries_[index++].children) {
        const Entry& entry = entries_[index];
        const auto reaches = [&](const EventId& from) {
            return from.target == entry.event.target && !(entry.event < from);
        };
        if (std::none_of(spoilt_.begin(), spoilt_.end(), reaches)) continue;
        indices.push_back(index);
        std::copy_if(children, children + entry.children, std::back_inserter(spoilt_),
                     [&](const EventId& child) { return !(last().event < child); });
        if (indices.size() > std::min(most, ahead.count / 2) || spoilt_.size() > 2 * most) return false;
    }
    return true;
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
