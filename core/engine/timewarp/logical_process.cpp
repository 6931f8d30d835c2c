#include "core/engine/timewarp/logical_process.hpp"

#include <fmt/core.h>

namespace lazywarp::detail {

LogicalProcess::LogicalProcess(Rank& rank, VersionExchange& versions)
    : rank_(rank), calendar_(rank.payloads, rank.options.calendar, rank.options.queue), versions_(versions) {
    if (rank.options.cancellation == Cancellation::lazy)
        lazy_ = std::make_unique<LazyCancellation>(rank.payloads);
    const StateSaving saving = rank.options.state_saving;
    if (saving != StateSaving::lazy)
        snapshots_ = std::make_unique<Snapshots>(rank.objects, saving == StateSaving::periodic);
}

// The events between the snapshot and the rollback's target run again, but what they sent still stands.
void LogicalProcess::coast_forward() {
    if (!std::exchange(must_coast_, false)) return;
    for (const Processed& entry : history_.last(position() - snapshots_->restore(position()))) {
        snapshots_->touch(entry.event.target);
        if (rank_.executor.run(rank_.objects.find(entry.event.target), entry.event) == Outcome::failed) {
            throw std::logic_error(rank_.executor.fault().message +
                                   ", but not when it first ran; try --check");
        }
        rank_.executor.discard();
        rank_.shared.end_event();
    }
}

void LogicalProcess::purge(const Key& gvt) {
    calendar_.purge();
    calendar_.purge_retracted(Clock::of(gvt), true);
}

bool LogicalProcess::has_processed(const EventId& id) const {
    if (history_.empty() || history_.back().event < id) return false;
    const Processed* found = std::partition_point(history_.begin(), history_.end(),
                                                  [&](const Processed& entry) { return entry.event < id; });
    return id == found->event;
}

void LogicalProcess::commit_before(const Key& gvt) {
    coast_forward();
    accesses_.commit_before(gvt);
    Ledger& ledger = rank_.ledger;
    PayloadPool& payloads = rank_.payloads;
    std::size_t count = 0;
    std::size_t checkpoint_bytes = 0;
    std::size_t children = 0;
    std::size_t effect_bytes = 0;
    std::size_t weight = 0;
    for (const Processed& entry : history_.last(history_.size() - committed_)) {
        if (!(entry.event < gvt)) break;
        if (entry.effect_bytes > 0) [[unlikely]] {
            rank_.ledger.commit_effects(entry.event, {effects_.data() + effect_bytes, entry.effect_bytes});
            effect_bytes += entry.effect_bytes;
        }
        if (!entry.passed_over) ledger.commit(entry.event);
        if (!snapshots_) payloads.release(entry.event);
        ++count;
        checkpoint_bytes += entry.checkpoint_bytes;
        children += entry.children;
        weight += entry.weight;
    }
    committed_ += count;
    // A quiet process must not keep old events, and with them old versions, just to coast.
    if (snapshots_ && committed_ > 0 && committed_ == history_.size()) snapshots_->take(position());
    const std::size_t fossils =
        snapshots_ ? snapshots_->collect(collected_ + committed_) - collected_ : committed_;
    if (snapshots_) {
        for (const Processed& entry : std::span(history_.data(), fossils))
            rank_.payloads.release(entry.event);
    }
    history_.drop_front(fossils);
    collected_ += fossils;
    committed_ -= fossils;
    calendar_.purge_retracted(Clock::of(gvt), false);
    checkpoints_.drop_bottom(checkpoint_bytes);
    children_.drop_front(children);
    effects_.drop_front(effect_bytes);
    history_weight_ -= weight;
    if (lazy_) lazy_->commit_before(gvt);
}

std::optional<EventId> LogicalProcess::first_uncommitted() const {
    return history_.size() > committed_ ? std::optional<EventId>(history_[committed_].event) : std::nullopt;
}

std::optional<EventId> LogicalProcess::middle_parent(
    const Key& gvt, const std::function<bool(const EventId&)>& matters) const {
    std::vector<const Processed*> parents;
    const EventId* children = children_.data();
    for (const Processed& entry : history_.last(history_.size() - committed_)) {
        const EventId* first = std::exchange(children, children + entry.children);
        if (gvt < entry.event && (matters(entry.event) || std::any_of(first, children, matters)))
            parents.push_back(&entry);
    }
    return parents.empty() ? std::nullopt : std::optional<EventId>(parents[parents.size() / 2]->event);
}

std::size_t LogicalProcess::count_beyond(const Clock& clock, std::size_t most) const {
    const auto recent = history_.last(std::min(most, history_.size()));
    const auto first = std::partition_point(recent.begin(), recent.end(), [&](const Processed& entry) {
        return Clock::of(entry.event) <= clock;
    });
    return static_cast<std::size_t>(recent.end() - first);
}

std::size_t LogicalProcess::history_bytes() const {
    return (lazy_ ? lazy_->bytes() : 0) + accesses_.bytes() + history_.size_bytes() + checkpoints_.bytes() +
           (snapshots_ ? snapshots_->bytes() : 0) + children_.size_bytes() + effects_.size();
}

void LogicalProcess::reject_size(const Event& event) const {
    throw std::length_error(fmt::format("object {} and what it sent at time {} take more than 4G together",
                                        event.target, event.time));
}

}  // namespace lazywarp::detail
