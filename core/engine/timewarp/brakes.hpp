#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/engine/engine.hpp"
#include "core/engine/parallel/courier.hpp"
#include "core/engine/timewarp/cancelback.hpp"
#include "core/engine/timewarp/chase_guard.hpp"
#include "core/engine/timewarp/lookahead_meter.hpp"
#include "core/engine/timewarp/scheduler.hpp"
#include "core/engine/timewarp/stack_capacity.hpp"
#include "core/engine/timewarp/throttle.hpp"
#include "core/process/thrash_guard.hpp"

namespace lazywarp::detail {

/// All that limits how far a Time Warp rank runs ahead. Before each batch, the engine asks it for a `budget`,
/// which is the least that any of the brakes allows. The engine also tells it what happens, so that the
/// brakes can tune themselves. `Brake` lists them.
///
/// Safe events are never wrong, so only flow control and a pause for memory hold those back.
class Brakes {
public:
    /// The parts of the engine that the brakes go by.
    struct Parts {
        Scheduler& scheduler;
        const Courier& courier;
        const LookaheadMeter& meter;
        const ThrashGuard& thrash_guard;
    };

    /// `tree_height` is that of the tree of ranks that a GVT round goes through.
    Brakes(const EngineSetting& setting, const Parts& parts, int tree_height);

    void start_run(Time end);
    /// Reads the scheduler's use of memory anew. Call it after the scheduler has run, taken or undone
    /// anything.
    void measure();
    const Scheduler::Usage& usage() const { return usage_; }

    bool allow_safe_events() const { return courier_.room() > 0 && !cancelback_.is_paused(); }
    /// The budget of the next speculative batch, which is to have at most so many events. The rank has run
    /// nothing for the last `waited` seconds.
    Scheduler::Budget budget(std::size_t events, double waited);
    /// The budget of the stragglers that have just arrived, for slipping in.
    Scheduler::Budget budget_for_stragglers();

    /// Something has arrived from other ranks.
    void on_arrivals();
    /// A speculative batch has run. `is_cut_short` says that it had fewer events than `budget` was asked for.
    void on_speculation(std::size_t events, double seconds, bool is_cut_short);
    /// The rank has run nothing for `seconds`, after it had already waited for `waited`.
    void on_wait(double seconds, double waited);

    /// Adds this rank's state of memory to its report for a round.
    void report(gvt::Status& status);
    /// Call it after fossil collection, and before the next `measure`.
    void on_round(const gvt::Status& round);
    /// Call it after `on_round`, unless the run is stopping. See `Cancelback::make_room`.
    bool make_room(const gvt::Status& round) { return cancelback_.make_room(round); }
    const std::optional<Fault>& memory_fault() const { return cancelback_.fault(); }

    /// The share of the history's room that is in use, whether the stack or the memory limits that room.
    double stack_used() const;
    // Whether that brake is on, or soon will be. Only a round can release these.
    bool chase_guard_awaits_round() const { return chase_guard_.is_holding(); }
    bool memory_awaits_round() const { return cancelback_.awaits_round(usage_); }

private:
    enum class Brake : std::uint8_t {
        none,
        /// Too much of what the rank has sent is unacknowledged (`Courier::room`).
        flow_control,
        /// Cancellations are chasing a wrong chain of zero delays (`ChaseGuard`).
        chase_guard,
        /// The rank is near --memory, or some rank is over it (`Cancelback`).
        memory,
        /// The checkpoint stack is full (`StackCapacity`).
        full_stack,
        /// With --optimism adaptive: a round will soon move the safe bound on (`LookaheadMeter`).
        safe_bound,
        /// With --optimism adaptive: the rank is too many events beyond the slowest (`Throttle`).
        throttle,
        /// With a span of time for --optimism: the rank is that far beyond the slowest.
        time_window,
        /// The rank waits for the cancellation of a stale copy of a process (`ThrashGuard`).
        thrash_guard
    };

    /// `next` is the event that would run first.
    Scheduler::Budget budget_from(const Key& next, std::size_t events, double waited);
    /// Notes that this brake holds the rank, and returns an empty budget.
    Scheduler::Budget hold(Brake brake);
    bool is_worth_waiting_at_safe_bound(double waited) const;
    /// How many of the `events` that the rank would like to run, from `next` on, the throttle allows.
    std::size_t events_within_throttle(const Clock& next, std::size_t events);
    /// How many more events may run until `limit` of them lie beyond `slowest`.
    std::size_t events_left(const Clock& next, const Clock& slowest, std::size_t limit) const;
    /// The time from which the thrash guard allows no speculation.
    Time guard_horizon() const;
    Clock slowest_clock() const { return courier_.clocks().slowest(Clock::of(scheduler_.gvt())); }
    /// The weight that may still join the history.
    std::size_t room() const;
    void fit_stack();
    void free_memory_if_short();

    // These are in brakes_log.cpp.
    void log_brake(const Key& next, const Scheduler::Budget& budget);
    void log_adjustment(const Throttle::Adjustment& adjustment) const;
    void log_release();

    bool is_one_host_;
    Scheduler& scheduler_;
    const Courier& courier_;
    const LookaheadMeter& meter_;
    const ThrashGuard& thrash_guard_;
    Counters& counters_;
    const Log& log_;
    Optimism optimism_;
    Cancelback cancelback_;
    StackCapacity stack_capacity_;
    Throttle throttle_;
    ChaseGuard chase_guard_;

    Time end_ = 0;
    /// As of the last `measure`.
    Scheduler::Usage usage_;
    /// The events that the throttle still allows without another look at the other ranks' clocks.
    std::size_t credit_ = 0;
    /// The brake that made the last budget empty. The last two of `Brake` only shorten a budget's horizon,
    /// and so never appear here.
    Brake holding_ = Brake::none;

    /// The brake that the log has last named, and whether any has held the rank since the last round.
    Brake logged_brake_ = Brake::none;
    bool was_held_since_round_ = false;
};

}  // namespace lazywarp::detail
