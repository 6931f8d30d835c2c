#pragma once

#include "core/engine/engine.hpp"
#include "core/engine/prefetch.hpp"
#include "core/engine/timewarp/lazy_cancellation.hpp"
#include "core/engine/wire.hpp"
#include "core/state/checkpoint_stack.hpp"
#include "core/state/snapshots.hpp"
#include "core/stm/access_log.hpp"

namespace lazywarp::detail {

/// Objects that share a calendar and a checkpoint stack, and so roll back together.
///
/// Every processed event is earlier than every unprocessed one. A `Router` takes the children that belong
/// elsewhere: it has `bool is_at(lp, id)`, `void send(event, now)` and `void unsend(id)`.
class LogicalProcess {
public:
    LogicalProcess(Rank& rank, VersionExchange& versions);

    /// The event to process next, or `no_event` while the process waits for a rollback or a shared object.
    const Event& next() {
        const Event& event = calendar_.top();
        // Of two events with one key, one has a cancellation on its way. Running both would double the work
        // that is already wrong, faster than cancellations can catch it.
        const bool is_twin = !history_.empty() && static_cast<const Key&>(event) == history_.back().event &&
                             event.kind() != retraction_kind;
        return failure_ || is_twin || (obstacle_ != nullptr && obstructed_ == event) ? no_event : event;
    }
    Key earliest_unprocessed() {
        return lazy_ ? std::min<Key>(calendar_.top(), lazy_->earliest_in_doubt()) : calendar_.top();
    }
    const std::optional<Fault>& failure() const { return failure_; }

    /// Processes the event that `next` has just returned. Returns the weight that it adds to the history.
    template <class Router>
    [[gnu::always_inline]] inline std::size_t process(const Event& next, Router& router);

    template <class Router>
    void deliver(const Event& event, Router& router) {
        if (calendar_.annihilate_on_arrival(event)) return;
        calendar_.note_arrival(event);
        // In this order, because a rollback may purge the calendar, which must then find the event for its
        // mark.
        calendar_.insert(event);
        if (!history_.empty() && event < history_.back().event) roll_back(event, router);
    }

    template <class Router>
    void cancel(const EventId& id, Router& router) {
        if (has_processed(id)) roll_back(id, router);
        calendar_.cancel(id);
        pass_verdicts(router);
    }

    template <class Router>
    void react_to(const VersionExchange::Change& change, Router& router) {
        if (obstacle_ == change.replica) obstacle_ = nullptr;
        if (change.replica->latest_access < change.writer) return;
        if (const auto misled = accesses_.first_misled_by(change)) roll_back(*misled, router);
    }

    /// Brings the objects up to date after rollbacks, where state is saved periodically.
    void coast_forward();
    /// No earlier event will run here again, not even to coast.
    Key earliest_in_history() const { return history_.empty() ? no_event : history_[0].event; }

    /// Cancels the children in doubt that no event here can send again or, with `all`, every one.
    template <class Router>
    void pass_verdicts(Router& router, bool all = false) {
        if (!lazy_) return;
        lazy_->pass_verdicts(all ? no_event : calendar_.top(),
                             [&](const EventId& child) { router.unsend(child); });
    }

    /// Of the events after `gvt` that matter or have a child that does, the one that starts the later half.
    std::optional<EventId> middle_parent(const Key& gvt,
                                         const std::function<bool(const EventId&)>& matters) const;
    std::optional<EventId> first_uncommitted() const;

    /// Undoes all processed events that are not earlier than `from`.
    template <class Router>
    [[gnu::noinline]] void roll_back(const EventId& from, Router& router);

    /// Fossil collection.
    void commit_before(const Key& gvt);
    /// Frees the events that are cancelled, or retracted for good.
    void purge(const Key& gvt);
    void for_each_pending(const std::function<void(const Event&)>& visit) { calendar_.for_each(visit); }

    /// How many of the last `most` processed events lie beyond `clock`.
    std::size_t count_beyond(const Clock& clock, std::size_t most) const;
    std::size_t history_size() const { return history_.size(); }
    std::size_t history_weight() const { return history_weight_; }
    bool has_effects() const { return !effects_.empty(); }
    std::size_t history_bytes() const;
    std::size_t calendar_bytes() const { return calendar_.bytes(); }

private:
    /// An entry of the executed history. Its checkpoint, causality record and effects lie on their own
    /// stacks.
    struct Processed {
        Event event;
        std::uint32_t checkpoint_bytes;
        std::uint32_t children : 31;
        std::uint32_t passed_over : 1;
        std::uint32_t effect_bytes;
        /// The memory that it and its children take, here or on other ranks.
        std::uint32_t weight;
    };

    bool has_processed(const EventId& id) const;
    template <class Router>
    [[gnu::noinline]] void send_lazily(const Event& child, const Key& parent, Router& router);
    std::uint64_t position() const { return collected_ + history_.size(); }
    [[noreturn]] void reject_size(const Event& event) const;

    Rank& rank_;
    LazyCalendar calendar_;
    Tape<Processed> history_;
    CheckpointStack checkpoints_;
    std::unique_ptr<Snapshots> snapshots_;  // in place of the stack, for the other ways of saving state
    std::uint64_t collected_ = 0;
    std::size_t committed_ = 0;  // entries at the start of the history that are kept only for coasting
    Tape<EventId> children_;     // the causality records (Fujimoto 1989, 4.1), end to end
    std::unique_ptr<LazyCancellation> lazy_;
    VersionExchange& versions_;
    AccessLog accesses_;
    const Replica* obstacle_ = nullptr;  // which must change before `obstructed_` is tried again
    EventId obstructed_ = no_event;
    bool must_coast_ = false;
    Bytes effects_;
    std::size_t history_weight_ = 0;
    std::optional<Fault> failure_;  // of the last processed event
};

template <class Router>
std::size_t LogicalProcess::process(const Event& next, Router& router) {
    if (must_coast_) [[unlikely]] {
        coast_forward();
    }
    Processed& entry = *history_.extend(1);
    const Event& event = entry.event = next;
    calendar_.pop();
    prefetch_upcoming(calendar_, rank_.objects);

    Executor& executor = rank_.executor;
    const ObjectRef object = rank_.objects.find(event.target);
    std::size_t checkpoint_bytes = 0;
    if (snapshots_) [[unlikely]] {
        snapshots_->touch(event.target);
    } else {
        checkpoint_bytes = checkpoints_.push(object);
    }
    const Outcome outcome = executor.run(object, event);
    std::size_t weight = sizeof entry + checkpoint_bytes + executor.effects().size();
    Replica* obstacle = nullptr;
    if (rank_.shared.was_used()) [[unlikely]] {
        obstacle = rank_.shared.obstacle();
        if (obstacle != nullptr) executor.discard();
        weight += accesses_.record(event, rank_.shared, versions_);
    }
    if (outcome == Outcome::failed || obstacle != nullptr) [[unlikely]] {
        failure_ = executor.fault();
    } else if (snapshots_) [[unlikely]] {
        weight += snapshots_->advance(position());
    }

    std::uint32_t children = 0;
    executor.take_sent([&](const Event& child) {
        children_.push_back(child);
        ++children;
        weight += sizeof(EventId) + sizeof(Event) + (child.spilled() ? child.spill.size : 0);
        if (!router.is_at(*this, child))
            return lazy_ ? send_lazily(child, event, router) : router.send(child, event.time);
        calendar_.note_arrival(child);
        child.depth > 0 ? calendar_.group(child) : calendar_.schedule(child);
    });
    if (weight > std::numeric_limits<std::uint32_t>::max()) [[unlikely]] {
        reject_size(event);
    }
    entry.checkpoint_bytes = static_cast<std::uint32_t>(checkpoint_bytes);
    entry.children = children & 0x7fff'ffff;
    entry.passed_over = outcome == Outcome::passed_over;
    entry.effect_bytes = static_cast<std::uint32_t>(executor.effects().size());
    entry.weight = static_cast<std::uint32_t>(weight);
    history_weight_ += weight;
    if (entry.effect_bytes > 0) [[unlikely]] {
        effects_.append(executor.effects());
        executor.effects().clear();
    }
    if (obstacle != nullptr) [[unlikely]] {
        obstructed_ = event;
        roll_back(obstructed_, router);
        obstacle_ = obstacle;
        versions_.request(*obstacle, obstructed_);
    }
    pass_verdicts(router);
    return weight;
}

template <class Router>
void LogicalProcess::send_lazily(const Event& child, const Key& parent, Router& router) {
    const auto kept = lazy_->reclaim(parent, child, [&](const EventId& old) { router.unsend(old); });
    if (!kept) return router.send(child, parent.time);
    children_.back() = *kept;
    rank_.payloads.release(child);
    ++rank_.counters.children_kept;
}

template <class Router>
void LogicalProcess::roll_back(const EventId& from, Router& router) {
    ++rank_.counters.rollbacks;
    failure_.reset();
    obstacle_ = nullptr;
    accesses_.roll_back(from, versions_);
    for (; !history_.empty() && !(history_.back().event < from); history_.drop_back()) {
        const Processed& entry = history_.back();
        // A child that ran here was later than its parent, so it is unprocessed again by now.
        for (std::uint32_t left = entry.children; left > 0; --left, children_.drop_back()) {
            const EventId& child = children_.back();
            if (router.is_at(*this, child)) {
                calendar_.cancel(child);
            } else {
                lazy_ ? lazy_->doubt_last() : router.unsend(child);
            }
        }
        if (!snapshots_)
            checkpoints_.pop_into(rank_.objects.find(entry.event.target), entry.checkpoint_bytes);
        effects_.drop_back(entry.effect_bytes);
        history_weight_ -= entry.weight;
        calendar_.put_back(entry.event);
        ++rank_.counters.rolled_back;
    }
    // Coasting waits until the rollbacks that this one sets off are over, or it might read versions that are
    // doomed.
    must_coast_ = snapshots_ != nullptr;
}

}  // namespace lazywarp::detail
