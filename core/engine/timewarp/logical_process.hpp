#pragma once

#include "comm/invariant.hpp"
#include "core/engine/timewarp/outbox.hpp"
#include "core/engine/timewarp/shared_use.hpp"
#include "core/engine/timewarp/state_saver.hpp"
#include "core/kernel/prefetch.hpp"

namespace lazywarp::detail {

/// Objects that share a calendar and a checkpoint stack, and so roll back together unless few need to.
///
/// Every processed event is earlier than every unprocessed one, once stragglers are settled. A `Router` takes
/// the children that belong elsewhere: it has `bool is_at(lp, id)`, `void send(event, now)` and `void
/// unsend(id)`.
class LogicalProcess {
public:
    LogicalProcess(const Kernel& kernel, const EngineOptions& options, VersionExchange& versions,
                   LargeObjects& large, std::unique_ptr<Snapshots> snapshots, Counters& counters)
        : kernel_(kernel),
          counters_(counters),
          calendar_(kernel.payloads, options.calendar, options.queue),
          saver_(kernel, history_, large, std::move(snapshots), counters),
          outbox_(options.cancellation, kernel.payloads, counters),
          shared_use_(kernel.shared, versions),
          reorders_(options.lps_per_rank == 1 && options.state_saving == StateSaving::lazy &&
                    options.cancellation == Cancellation::aggressive) {}

    /// The event to process next, or `no_event` while the process waits for a rollback or a shared object.
    const Event& next() {
        const Event& event = calendar_.top();
        // Of two events with one key, one has a cancellation on its way. Running both would double the work
        // that is already wrong, faster than cancellations can catch it.
        const bool is_twin = !history_.empty() && static_cast<const Key&>(event) == history_.last().event &&
                             event.kind() != retraction_kind;
        return failure_ || is_twin || shared_use_.holds_back(event) ? no_event : event;
    }
    Key earliest_unprocessed() { return std::min<Key>(calendar_.top(), outbox_.earliest_in_doubt()); }
    const std::optional<Fault>& failure() const { return failure_; }

    /// Processes the event that `next` has just returned. Returns the weight that it adds to the history.
    template <class Router>
    [[gnu::always_inline]] std::size_t process(const Event& next, Router& router) {
        LW_INVARIANT(history_.empty() || !(next < history_.last().event),
                     "stragglers are settled before an event runs");
        History::Entry& entry = take(next);
        const ObjectRef object = kernel_.objects.find(entry.event.target);
        Step step{.checkpoint = saver_.save(object, entry.event)};
        step.outcome = kernel_.executor.run(object, entry.event);
        record(entry.event, step);
        kernel_.executor.take_sent([&](const Event& child) __attribute__((always_inline)) {
            route(child, entry.event, add_child(child, step), router);
        });
        close(entry, step);
        if (step.obstacle != nullptr) [[unlikely]] {
            wait_for(*step.obstacle, EventId(entry.event), router);
        }
        pass_verdicts(router);
        return step.weight;
    }

    /// The same for an event that nothing can undo: it is committed at once, and leaves no checkpoint or
    /// history. Returns the weight that it adds all the same.
    template <class Router>
    [[gnu::always_inline]] inline std::size_t process_safely(const Event& next, Router& router);

    /// Whether `deliver` and `cancel` may leave stragglers for `settle_stragglers`. If so, `accept` is all of
    /// `deliver`.
    bool reorders() const { return reorders_; }
    template <class Router>
    void deliver(const Event& event, Router& router) {
        // In this order, because a rollback may purge the calendar, which must then find the event for its
        // mark.
        if (accept(event) && !reorders_ && !history_.empty() && event < history_.last().event)
            roll_back(event, router);
    }
    /// False if its cancellation has come first.
    [[gnu::always_inline]] bool accept(const Event& event) {
        if (calendar_.annihilate_on_arrival(event)) return false;
        calendar_.note_arrival(event);
        calendar_.insert(event);
        return true;
    }

    /// A straggler slips in if its object has run nothing later: the other objects' events cannot depend on
    /// it, unless through its children, which are then stragglers too. None does from `horizon` on, or once
    /// they weigh `room` together.
    template <class Router>
    void settle_stragglers(std::size_t room, Time horizon, Router& router);
    /// What reordering the history has cost so far, counted in events.
    std::uint64_t reordering_cost() const { return moves_ / moves_for_an_event; }

    template <class Router>
    void cancel(const EventId& id, Router& router) {
        if (history_.has(id)) roll_back_dependents(id, router);
        calendar_.cancel(id);
        pass_verdicts(router);
    }

    template <class Router>
    void react_to(const VersionExchange::Change& change, Router& router) {
        if (const auto misled = shared_use_.react_to(change)) roll_back(*misled, router);
    }

    /// Undoes all processed events that are not earlier than `from`.
    template <class Router>
    [[gnu::noinline]] void roll_back(const EventId& from, Router& router);
    /// Brings the objects up to date after rollbacks.
    void catch_up() { saver_.catch_up(); }

    /// Cancels the children in doubt that no event here can send again or, with `all`, every one.
    template <class Router>
    [[gnu::always_inline]] void pass_verdicts(Router& router, bool all = false) {
        if (outbox_.has_doubts()) outbox_.pass_verdicts(all ? no_event : calendar_.top(), router);
    }

    /// Fossil collection. No event before `bound`, which is the GVT or later, can be undone.
    void commit_before(const Key& gvt, const Key& bound) {
        saver_.catch_up();
        shared_use_.commit_before(bound);
        const History::Fossils fossils = history_.commit_before(bound, kernel_.ledger);
        if (fossils.count > 0)
            latest_committed_ = history_.entries()[history_.size() - history_.uncommitted().size() - 1].event;
        history_.drop_committed(saver_.collect(fossils), kernel_.payloads);
        calendar_.purge_retracted(Clock::of(gvt), false);
        outbox_.commit_before(bound);
    }
    /// Frees the events that are cancelled, or retracted for good.
    void purge(const Key& gvt) {
        calendar_.purge();
        calendar_.purge_retracted(Clock::of(gvt), true);
    }
    void for_each_pending(const std::function<void(const Event&)>& visit) { calendar_.for_each(visit); }

    const Key& latest_committed() const { return latest_committed_; }
    const History& history() const { return history_; }
    std::size_t history_bytes() const {
        return history_.bytes() + saver_.bytes() + outbox_.bytes() + shared_use_.bytes();
    }
    std::size_t calendar_bytes() const { return calendar_.bytes(); }

private:
    /// Moving this many entries aside takes about as long as running one again.
    static constexpr std::size_t moves_for_an_event = 32;

    /// What is known so far of the event that is being processed.
    struct Step {
        Checkpoint checkpoint;
        Outcome outcome = Outcome::done;
        std::size_t weight = sizeof(History::Entry);
        std::uint32_t children = 0;
        /// A shared object for which the event must wait.
        Replica* obstacle = nullptr;
    };

    [[gnu::always_inline]] void prefetch() {
        prefetch_upcoming(calendar_, kernel_.objects,
                          [&](const ObjectRef& object, ObjectId id) { saver_.prefetch(object, id); });
    }

    [[gnu::always_inline]] History::Entry& take(const Event& next) {
        LW_INVARIANT(!(next < latest_committed_), "no event runs before one that is committed");
        saver_.catch_up();
        History::Entry& entry = history_.open(next);
        calendar_.pop();
        prefetch();
        return entry;
    }

    [[gnu::always_inline]] void record(const Event& event, Step& step) {
        step.obstacle = kernel_.shared.obstacle();
        const bool has_failed = step.outcome == Outcome::failed || step.obstacle != nullptr;
        step.weight += saver_.close(step.checkpoint, has_failed) + kernel_.executor.effects().size();
        if (has_failed) [[unlikely]] {
            failure_ = kernel_.executor.fault();
            kernel_.executor.discard();
        }
        if (kernel_.shared.was_used()) [[unlikely]] {
            step.weight += shared_use_.record(event);
        }
    }

    std::size_t record_safely(const Event& event, Outcome outcome) {
        // Events are safe only while no other rank has a shared object, so there is none to wait for.
        if (kernel_.shared.obstacle() != nullptr) {
            failure_ =
                Fault{"object " + std::to_string(event.target) + " used a shared object that does not exist",
                      event};
            kernel_.executor.discard();
        } else if (outcome == Outcome::failed) {
            failure_ = kernel_.executor.fault();
        }
        return shared_use_.record(event);
    }

    template <class Router>
    [[gnu::always_inline]] void route(const Event& child, const Event& parent, EventId& record,
                                      Router& router) {
        LW_INVARIANT(parent < child, "a child is later than its parent");
        if (!router.is_at(*this, child)) return outbox_.send(child, parent, record, router);
        calendar_.note_arrival(child);
        child.depth > 0 ? calendar_.group(child) : calendar_.schedule(child);
    }

    [[gnu::always_inline]] EventId& add_child(const Event& child, Step& step) {
        ++step.children;
        step.weight += sizeof(EventId) + sizeof(Event) + (child.spilled() ? child.spill.size : 0);
        return history_.add_child(child);
    }

    [[gnu::always_inline]] void close(History::Entry& entry, const Step& step) {
        history_.close(entry, step.checkpoint, step.children, step.outcome == Outcome::passed_over,
                       kernel_.executor.effects(), step.weight);
    }

    template <class Router>
    void wait_for(Replica& obstacle, const EventId& event, Router& router) {
        roll_back(event, router);
        shared_use_.wait_for(obstacle, event);
    }

    /// A failed event must stay the last, and shared objects tie events at different objects together.
    bool may_reorder() const { return reorders_ && !failure_ && shared_use_.bytes() == 0; }
    /// It stays in the history.
    template <class Router>
    void undo_last(Router& router);
    /// Undoes a processed event and those that depend on it or, if that is no cheaper, all from it on.
    template <class Router>
    [[gnu::noinline]] void roll_back_dependents(const EventId& from, Router& router);
    /// Runs the earliest unprocessed event, and files it in the history before those that have overtaken it.
    template <class Router>
    std::size_t slip_in(const History::Overtakers& ahead, Router& router);

    Kernel kernel_;
    Counters& counters_;
    LazyCalendar calendar_;
    History history_;
    StateSaver saver_;
    Outbox outbox_;
    SharedUse shared_use_;
    /// Snapshots and lazy cancellation go by positions in the history, which must then stay.
    bool reorders_;
    std::vector<std::size_t> dependents_;
    std::uint64_t moves_ = 0;
    Key latest_committed_ = Key::first();
    std::optional<Fault> failure_;  // of the last processed event
};

template <class Router>
std::size_t LogicalProcess::process_safely(const Event& next, Router& router) {
    LW_INVARIANT(history_.uncommitted().empty() && !(next < latest_committed_),
                 "events are committed in their order");
    const Event event = next;
    calendar_.pop();
    prefetch();
    const ObjectRef object = kernel_.objects.find(event.target);
    saver_.before_safe_event(object, event);
    const Outcome outcome = kernel_.executor.run(object, event);
    saver_.after_safe_event();
    std::size_t weight = kernel_.executor.effects().size();
    if (outcome == Outcome::failed || kernel_.shared.was_used()) [[unlikely]] {
        weight += record_safely(event, outcome);
    }
    kernel_.executor.take_sent([&](const Event& child) __attribute__((always_inline)) {
        weight += sizeof(Event) + (child.spilled() ? child.spill.size : 0);
        if (child.depth == 0 && router.is_at(*this, child)) {
            calendar_.note_arrival(child);
            return calendar_.insert_child(child);
        }
        EventId record = child;
        route(child, event, record, router);
    });
    kernel_.commit(event, outcome);
    latest_committed_ = event;
    pass_verdicts(router);
    return weight;
}

}  // namespace lazywarp::detail
