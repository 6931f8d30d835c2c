#include "core/engine/logical_process.hpp"

#include <fmt/core.h>

namespace lazywarp::detail {

bool LogicalProcess::has_processed(const EventId& id) const {
    if (history_.empty() || history_.back().event < id) return false;
    const Processed* found = std::partition_point(history_.begin(), history_.end(),
                                                  [&](const Processed& entry) { return entry.event < id; });
    return id == found->event;
}

void LogicalProcess::commit_before(const Key& gvt) {
    std::size_t count = 0;
    std::size_t checkpoint_bytes = 0;
    std::size_t children = 0;
    std::size_t effect_bytes = 0;
    std::size_t weight = 0;
    for (const Processed& entry : history_) {
        if (!(entry.event < gvt)) break;
        if (entry.effect_bytes > 0) [[unlikely]] {
            rank_.ledger.commit_effects(entry.event, {effects_.data() + effect_bytes, entry.effect_bytes});
            effect_bytes += entry.effect_bytes;
        }
        rank_.ledger.commit(entry.event);
        ++count;
        checkpoint_bytes += entry.checkpoint_bytes;
        children += entry.children;
        weight += entry.weight;
    }
    history_.drop_front(count);
    checkpoints_.drop_bottom(checkpoint_bytes);
    children_.drop_front(children);
    effects_.drop_front(effect_bytes);
    history_weight_ -= weight;
}

std::size_t LogicalProcess::count_beyond(const Clock& clock, std::size_t most) const {
    const auto recent = history_.last(std::min(most, history_.size()));
    const auto first = std::partition_point(recent.begin(), recent.end(), [&](const Processed& entry) {
        return Clock::of(entry.event) <= clock;
    });
    return static_cast<std::size_t>(recent.end() - first);
}

std::size_t LogicalProcess::bytes() const {
    return calendar_.bytes() + history_.size() * sizeof(Processed) + checkpoints_.bytes() +
           children_.size() * sizeof(EventId) + effects_.size();
}

void LogicalProcess::reject_size(const Event& event) const {
    throw std::length_error(fmt::format("object {} and what it sent at time {} take more than 4G together",
                                        event.target, event.time));
}

}  // namespace lazywarp::detail
