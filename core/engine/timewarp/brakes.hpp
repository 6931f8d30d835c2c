#pragma once

#include "core/engine/timewarp/cancelback.hpp"
#include "core/engine/timewarp/chase_guard.hpp"
#include "core/engine/timewarp/lookahead_meter.hpp"
#include "core/engine/timewarp/throttle.hpp"

namespace lazywarp::detail {

/// All that limits how far a rank runs ahead:
///  - flow control, while too much of what it has sent is unacknowledged (`Courier::room`);
///  - the limit on memory (`Cancelback`);
///  - the capacity of the checkpoint stack;
///  - its optimism, which is a window of virtual time, or else a number of events (`Throttle`) after some
///    patience at the safe bound;
///  - the guard against stale copies of a process (`ThrashGuard`);
///  - the guard against a wrong chain of zero delays (`ChaseGuard`).
///
/// Safe events are never wrong, so only the first two hold those back.
class Brakes {
public:
    /// `tree_height` is that of the GVT's tree of ranks.
    Brakes(const EngineSetting& setting, Scheduler& scheduler, const Courier& courier,
           const LookaheadMeter& meter, int tree_height);

    void start_run(Time end);
    /// After the scheduler has run, taken or undone anything.
    void measure();
    const Scheduler::Usage& usage() const { return usage_; }

    bool allow_safe_events() const { return courier_.room() > 0 && !cancelback_.is_paused(); }
    /// For the next speculative batch, which is to have at most so many events. The rank has run nothing for
    /// `waited` seconds.
    Scheduler::Budget budget(std::size_t events, double waited);
    Scheduler::Budget budget_for_stragglers();

    void on_arrivals();
    /// `is_cut_short` if the batch has had fewer events than `budget` was asked for.
    void on_speculation(std::size_t events, double seconds, bool is_cut_short);
    /// The rank has run nothing for `seconds`, after it had already waited for `waited`.
    void on_wait(double seconds, double waited);

    /// Adds this rank's state of memory to a round.
    void report(gvt::Status& status);
    /// After fossil collection.
    void on_round(const gvt::Status& round);
    /// After that, unless the run is stopping. False if the model's own events do not fit, on whichever rank.
    bool make_room(const gvt::Status& round) { return !cancelback_.on_round(round); }
    /// Set if they do not fit on this one.
    const std::optional<Fault>& memory_fault() const { return cancelback_.fault(); }

    /// The share of the checkpoint stack that is in use.
    double stack_used() const;
    /// Whether a brake is on, or soon will be, that only a round can release.
    bool await_round() const;

private:
    enum class Hold : std::uint8_t { none, patience, optimism, memory, congestion };

    Scheduler::Budget hold(Hold reason);
    bool is_worth_waiting(double waited) const;
    std::size_t events_within_throttle(const Clock& next, std::size_t events);
    Time horizon() const;
    Clock slowest_clock() const { return courier_.clocks().slowest(Clock::of(scheduler_.gvt())); }
    std::size_t room() const;
    void fit_stack();
    void free_cancelled_if_short();

    const comm::Transport& transport_;
    Scheduler& scheduler_;
    const Courier& courier_;
    const LookaheadMeter& meter_;
    Counters& counters_;
    Optimism optimism_;
    int tree_height_;
    Cancelback cancelback_;
    Throttle throttle_;
    ChaseGuard chase_guard_;

    Time end_ = 0;
    Scheduler::Usage usage_;
    std::size_t stack_capacity_ = 0;
    /// The events that tie with the GVT, and that recent rounds have left in the history.
    std::size_t tied_events_ = 0;
    /// The events that may run before the other ranks' clocks need another look.
    std::size_t credit_ = 0;
    /// Why the last budget was empty.
    Hold hold_ = Hold::none;
};

}  // namespace lazywarp::detail
