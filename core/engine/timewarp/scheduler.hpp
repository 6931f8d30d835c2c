#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "comm/invariant.hpp"
#include "core/engine/engine.hpp"
#include "core/engine/parallel/courier.hpp"
#include "core/engine/timewarp/large_objects.hpp"
#include "core/engine/timewarp/logical_process.hpp"
#include "core/stm/version_exchange.hpp"

namespace lazywarp::detail {

/// Holds a Time Warp rank's logical processes. It runs their events, routes what they send and cancel, and
/// rolls them back. The engine (timewarp.cpp) decides when it may run, and how far.
///
/// This base class has what the two schedulers share. The default one is tuned for the default options, and
/// the plain one follows the papers and has all their variants.
class Scheduler {
public:
    /// How much speculation is allowed. It ends at whichever limit it reaches first, so by default there is
    /// none.
    struct Budget {
        std::size_t events = 0;
        /// The bytes that may join the history (see `History::Entry::weight`). The last event may exceed it.
        std::size_t weight = 0;
        /// No event at this time or later runs.
        Time horizon = 0;
    };

    /// The memory of a rank's events.
    struct Usage {
        /// All that counts against --memory.
        std::size_t bytes = 0;
        /// The part of those that is kept so that events can be undone, apart from payloads.
        std::size_t history_bytes = 0;
        /// The number of events in the histories.
        std::size_t history_size = 0;
        /// The sum of the weights of the uncommitted ones.
        std::size_t history_weight = 0;
    };

    Scheduler(const EngineSetting& setting, Courier& courier);
    virtual ~Scheduler() = default;

    /// See `Engine::seed`.
    virtual void seed(const Event& event) = 0;
    /// Takes what other ranks have sent. Returns whether there was anything, in which case
    /// `settle_stragglers` must follow.
    virtual bool receive() = 0;
    /// Deals with the stragglers that `receive` has left. They may run within the budget's weight and
    /// horizon.
    virtual void settle_stragglers(const Budget& /*budget*/) {}
    /// What reordering the history for stragglers has cost so far, as a number of events that take as long.
    virtual std::uint64_t reordering_cost() const { return 0; }

    /// Whether it can commit the events before the safe bound as they run, without saving anything.
    virtual bool runs_safe_events() const { return false; }
    /// Runs up to `most` such events before `end`, and returns how many it ran.
    virtual std::size_t run_safe_events(std::size_t /*most*/, Time /*end*/) { return 0; }
    /// Runs events so that they can be undone, and returns how many it ran.
    virtual std::size_t speculate(const Budget& budget) = 0;

    /// The key of the event that would run next. It is `Key::never()` if all logical processes must wait.
    virtual Key next() = 0;
    /// The key that the GVT must not pass, whether or not that event can run.
    virtual Key earliest_unprocessed() = 0;
    /// Null unless an event has failed and has not been undone.
    virtual const Fault* earliest_failure() const;
    virtual Key latest_committed() const;
    virtual Usage usage() const;

    /// Takes the outcome of a GVT round, and collects fossils. Nothing will arrive or be cancelled before
    /// `safe`, so the events before that are committed too, either now or as they run.
    virtual void commit_before(const Key& gvt, const Key& safe);
    const Key& gvt() const { return gvt_; }
    const Key& safe_bound() const { return safe_bound_; }

    // These two give up work of the rank's own accord, and return whether there was any. They cancel its
    // children at once, even under lazy cancellation.
    bool undo_all();
    /// Rolls each logical process back so far as to undo the later half of its events that match, or have a
    /// child that does.
    bool undo_later_half(const std::function<bool(const EventId&)>& matches);

    /// Frees the events that are cancelled, or retracted for good.
    void purge();
    /// See `Engine::forget_copies`.
    virtual void forget_copies() { large_objects_.shed(); }
    LargeObjects& large_objects() { return large_objects_; }
    void for_each_pending(const std::function<void(const Event&)>& visit);

    /// How many processed events lie beyond `clock`. It counts no further than `most`.
    std::size_t count_beyond(const Clock& clock, std::size_t most) const;
    /// Whether an uncommitted event may have printed.
    bool may_have_output() const;
    /// The earliest end time that an uncommitted event has set by `Context::stop`.
    Time uncommitted_stop() const;

    /// The courier calls this with each record of space-time memory that arrives.
    void take_version(int source, ByteView record);

protected:
    /// Cancels an event that was sent to another rank.
    void cancel_remote(const EventId& id) {
        LW_INVARIANT(!(id < gvt_), "nothing before the GVT is cancelled");
        courier_.cancel(id);
    }
    /// Throws if something from another rank comes before the safe bound, as the answer would be wrong.
    [[gnu::always_inline]] void check_not_late(const Key& key) const {
        if (key < safe_bound_) [[unlikely]] {
            reject_late_arrival();
        }
    }
    /// The same for an event.
    [[gnu::always_inline]] void check_arrival(const Event& event) const {
        LW_INVARIANT(placement_.is_local(event.target), "an event arrives at the rank of its target");
        check_not_late(event);
    }
    /// Rolls back the logical processes that have seen a shared object as it no longer is.
    void react_to_versions();
    /// Called after the base class has changed logical processes, to deal with all that follows from that.
    virtual void follow_up() { react_to_versions(); }
    /// The same after `undo_all` or `undo_later_half`.
    virtual void follow_up_undoing() { follow_up(); }

    Kernel kernel_;
    const Placement& placement_;
    Courier& courier_;
    Counters& counters_;
    VersionExchange versions_;
    LargeObjects large_objects_;
    /// The derived class owns them, and lists them here as it is constructed.
    std::vector<LogicalProcess*> logical_processes_;

private:
    /// Rolls each logical process back from the event that `first_to_undo(history)` returns, if any.
    template <class Choice>
    bool undo_from(Choice first_to_undo);
    [[noreturn]] static void reject_late_arrival();

    Key gvt_ = Key::first();
    Key safe_bound_ = Key::first();
};

/// One logical process with the lazy checkpoint stack and aggressive cancellation, tuned for speed.
std::unique_ptr<Scheduler> make_default_scheduler(const EngineSetting& setting, Courier& courier);
/// For all other options.
std::unique_ptr<Scheduler> make_plain_scheduler(const EngineSetting& setting, Courier& courier);

}  // namespace lazywarp::detail
