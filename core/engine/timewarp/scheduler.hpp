#pragma once

#include "core/engine/parallel/courier.hpp"
#include "core/engine/timewarp/large_objects.hpp"
#include "core/engine/timewarp/logical_process.hpp"
#include "core/process/thrash_guard.hpp"

namespace lazywarp::detail {

/// A rank's logical processes: it runs their events, and routes what they send and cancel. This has what the
/// default scheduler and the plain one have in common.
class Scheduler {
public:
    /// When to stop speculating.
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
    virtual ~Scheduler() = default;

    virtual void seed(const Event& event) = 0;
    /// Takes what other ranks have sent. If there was anything, `settle_stragglers` must follow.
    virtual bool receive() = 0;
    /// No straggler slips in from the horizon on, or once they have used up the weight.
    virtual void settle_stragglers(const Budget& /*budget*/) {}
    /// What reordering the history has cost so far, counted in events.
    virtual std::uint64_t reordering_cost() const { return 0; }

    /// Whether it can commit events as they run.
    virtual bool runs_safe_events() const { return false; }
    /// These two return how many events have run.
    virtual std::size_t run_safe_events(std::size_t /*most*/, Time /*end*/) { return 0; }
    virtual std::size_t speculate(const Budget& budget) = 0;

    /// The key of the event that would run next.
    virtual Key next() = 0;
    virtual Key earliest_unprocessed() = 0;
    virtual const Fault* earliest_failure() const;
    virtual Key latest_committed() const;
    virtual Usage usage() const;

    /// Nothing will arrive, or be cancelled, before `safe`. So the events before that key are committed too,
    /// now or as they run.
    virtual void commit_before(const Key& gvt, const Key& safe);
    const Key& gvt() const { return gvt_; }
    const Key& safe_bound() const { return safe_; }

    // These return whether there was anything to undo. They cancel at once, even under lazy cancellation.
    bool undo_all();
    /// Undoes the later half of the events that matter or have a child that does.
    bool undo_latest(const std::function<bool(const EventId&)>& matters);

    /// Frees the events that are cancelled, or retracted for good.
    void purge();
    /// Between runs: drops the copies that rollbacks would start from.
    virtual void forget_copies() { large_.shed(); }
    LargeObjects& large_objects() { return large_; }
    const ThrashGuard& thrash_guard() const { return guard_; }
    void for_each_pending(const std::function<void(const Event&)>& visit);

    /// How many of each process's last `most` events lie beyond `clock`, and at most `most` in all.
    std::size_t count_beyond(const Clock& clock, std::size_t most) const;
    /// Whether an uncommitted event may have printed, and the earliest end time that one has set.
    bool may_print() const;
    Time uncommitted_stop() const;

    // To and from other ranks.
    [[gnu::always_inline]] void send_to_rank(const Event& event, Time now) {
        if (event.is_process()) guard_.on_departure(event);
        courier_.send(event, now);
    }
    void cancel_at_rank(const EventId& id);
    void take_version(int source, ByteView record);

protected:
    [[gnu::always_inline]] void note_arrival(const Event& event) {
        LW_INVARIANT(placement_.is_local(event.target), "an event arrives at the rank of its target");
        check_against_gvt(event);
        if (event.is_process()) guard_.on_arrival(event);
    }
    void note_cancellation(const EventId& id);
    /// Rolls back the processes that have seen a shared object as it no longer is.
    void react_to_versions();
    /// Deals with all that follows from a change to any of the processes.
    virtual void follow_up() { react_to_versions(); }
    /// The same after `undo_all` or `undo_latest`.
    virtual void follow_up_undoing() { follow_up(); }

    Kernel kernel_;
    const Placement& placement_;
    Courier& courier_;
    Counters& counters_;
    VersionExchange versions_;
    LargeObjects large_;
    std::vector<LogicalProcess*> processes_;

private:
    template <class Choice>
    bool undo_from(Choice first_to_undo);
    [[gnu::always_inline]] void check_against_gvt(const Key& key) const {
        if (key < safe_) [[unlikely]] {
            reject_late_arrival();
        }
    }
    [[noreturn]] static void reject_late_arrival();

    ThrashGuard guard_;
    Key gvt_ = Key::first();
    Key safe_ = Key::first();
};

/// One logical process with the lazy checkpoint stack and aggressive cancellation, tuned for speed.
std::unique_ptr<Scheduler> make_default_scheduler(const EngineSetting& setting, Courier& courier);
/// For all other options.
std::unique_ptr<Scheduler> make_plain_scheduler(const EngineSetting& setting, Courier& courier);

}  // namespace lazywarp::detail
