#pragma once

#include "comm/invariant.hpp"
#include "core/engine/parallel/courier.hpp"
#include "core/engine/parallel/local_mail.hpp"
#include "core/engine/timewarp/ready_queue.hpp"
#include "core/engine/timewarp/stragglers.hpp"
#include "core/process/thrash_guard.hpp"

namespace lazywarp::detail {

/// A rank's logical processes. It runs their events, earliest first, and routes what they send and cancel.
class Scheduler {
public:
    /// When to stop running events.
    struct Budget {
        std::size_t events = 0;
        std::size_t weight = 0;
        Time horizon = 0;  // exclusive
    };

    struct Usage {
        std::size_t bytes = 0;
        std::size_t history_bytes = 0;  // of those, without payloads
        std::size_t history_size = 0;
        std::size_t history_weight = 0;
    };

    Scheduler(const EngineSetting& setting, Courier& courier);

    void seed(const Event& event);
    /// Returns how many events ran.
    std::size_t run(Budget budget);

    // From other ranks. `settle_stragglers` must follow, before any event runs or commits.
    [[gnu::always_inline]] void deliver(const Event& event) {
        LW_INVARIANT(placement_.is_local(event.target), "an event arrives at the rank of its target");
        check_against_gvt(event);
        if (event.is_process()) guard_.on_arrival(event);
        if (single_ && lps_[0]->reorders()) {
            lps_[0]->accept(event);
        } else {
            deliver_here(event);
            finish_local_mail();
        }
    }
    void cancel(const EventId& id);
    void take_version(int source, ByteView record);
    void settle_stragglers(std::size_t room, Time horizon);
    std::uint64_t reordering_cost() const { return lps_[0]->reordering_cost(); }

    /// Nothing will arrive, or be cancelled, before `safe`. So the events before that key are committed too,
    /// now or as they run.
    void commit_before(const Key& gvt, const Key& safe);
    Key latest_committed() const;
    /// Since the last call of `commit_before`: what the events that were committed at once would weigh.
    std::size_t safe_weight() const { return safe_weight_; }
    /// Whether many events have been committed at once, and half the time up to the safe bound is used.
    bool is_leaving_safety() {
        constexpr std::size_t worth_a_round = 512;
        return safe_events_ >= worth_a_round && next().time >= gvt_.time + (safe_.time - gvt_.time) / 2;
    }
    /// Gives every object the state that rollbacks have left it with.
    void refresh_objects() { large_.refresh_all(); }
    double repair_seconds() const { return large_.repair_seconds(); }
    const Key& gvt() const { return gvt_; }
    /// Frees the events that are cancelled, or retracted for good, and with `all` the logs of large objects
    /// too.
    void purge(bool all);
    void forget_copies();
    void for_each_pending(const std::function<void(const Event&)>& visit) {
        for (const auto& lp : lps_) lp->for_each_pending(visit);
    }
    // These return whether there was anything to undo. They cancel at once, even under lazy cancellation.
    bool undo_all();
    /// Undoes the later half of the events that matter or have a child that does.
    bool undo_latest(const std::function<bool(const EventId&)>& matters);
    const ThrashGuard& guard() const { return guard_; }

    /// The key of the event that would run next.
    Key next() { return lps_[ready_.earliest()]->next(); }
    Key earliest_unprocessed();
    const Fault* earliest_failure() const;
    std::size_t count_beyond(const Clock& clock, std::size_t most) const;
    /// Whether an uncommitted event may have printed, and the earliest end time that one has set.
    bool may_print() const;
    Time uncommitted_stop() const;
    Usage usage() const;

    // The `Router` of a logical process.
    [[gnu::always_inline]] bool is_at(const LogicalProcess& lp, const EventId& id) const {
        return placement_.is_local(id.target) && (single_ || lps_[index_of(id)].get() == &lp);
    }
    [[gnu::always_inline]] void send(const Event& event, Time now) {
        if (placement_.is_local(event.target)) return mail_.post(event);
        if (event.is_process()) guard_.on_departure(event);
        courier_.send(event, now);
    }
    void unsend(const EventId& id) {
        LW_INVARIANT(!(id < gvt_), "nothing before the GVT is cancelled");
        if (placement_.is_local(id.target)) return mail_.post_cancellation(id);
        if (id.is_process()) guard_.on_departure_cancelled(id);
        courier_.cancel(id);
    }

private:
    std::size_t index_of(const EventId& id) const {
        return single_ ? 0 : placement_.local_index(id.target) * lps_.size() / placement_.local_count();
    }
    void reschedule(std::size_t index) {
        if (!single_) ready_.update(index, lps_[index]->next());
    }
    /// Runs events while `step(lp, event, weight)` does and the budget lasts, and takes them off the budget.
    template <class Step>
    void run_while(Budget& budget, Step step);
    void deliver_here(const Event& event);
    void react_to_versions();
    void finish_local_mail();
    /// Applies `change` to each process, and deals with what follows from it.
    template <class Change>
    void change_each(Change change);
    template <class Choice>
    bool undo_from(Choice first_to_undo);
    [[gnu::always_inline]] void check_against_gvt(const Key& key) const {
        if (key.time <= std::max(gvt_.time, safe_.time)) check_closely(key);
    }
    void check_closely(const Key& key) const;

    const Executor& executor_;
    const Ledger& ledger_;
    SpaceTimeMemory& shared_;
    const PayloadPool& payloads_;
    const LineHost& lines_;
    const Placement& placement_;
    Courier& courier_;
    Counters& counters_;
    VersionExchange versions_;
    LargeObjects large_;
    std::vector<Snapshots::Standing> standing_;
    std::vector<std::unique_ptr<LogicalProcess>> lps_;
    bool single_;
    ReadyQueue ready_;
    ThrashGuard guard_;
    LocalMail mail_;
    Key gvt_ = Key::first();
    Key safe_ = Key::first();
    std::size_t safe_weight_ = 0;
    std::size_t safe_events_ = 0;
};

}  // namespace lazywarp::detail
