// What the `Brakes` write for --log optimism. None of it changes anything that the engine goes by.
//
// A brake may take hold and let go again thousands of times a second. So a line is written only when a
// different brake holds the rank than the one that was last named, or when none has for a whole GVT round.
#include <fmt/format.h>

#include <string>

#include "core/engine/timewarp/brakes.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp::detail {

void Brakes::log_brake(const Key& next, const Scheduler::Budget& budget) {
    Brake brake = holding_;
    if (brake == Brake::none && next.time >= budget.horizon) {
        const bool is_guarded = optimism_.mode != Optimism::Mode::window || next.time >= guard_horizon();
        brake = is_guarded ? Brake::thrash_guard : Brake::time_window;
    }
    if (brake == Brake::none) return;
    was_held_since_round_ = true;
    if (brake == logged_brake_) return;
    logged_brake_ = brake;

    std::string reason;
    switch (brake) {
    case Brake::none:
        break;
    case Brake::flow_control:
        reason = "flow control: too much of what it has sent is unacknowledged";
        break;
    case Brake::chase_guard:
        reason =
            "the chase guard: the GVT moves but nothing commits, so all ranks wait for the cancellations";
        break;
    case Brake::memory:
        reason = fmt::format(
            "--memory: it uses {}, and {}", format_size(usage_.bytes),
            cancelback_.is_paused() ? "some rank is over the limit" : "has no room for more history");
        break;
    case Brake::full_stack:
        reason = fmt::format("its checkpoint stack: {} uncommitted events fill the capacity of {}",
                             usage_.history_size, format_size(stack_capacity_.bytes()));
        break;
    case Brake::safe_bound:
        reason = fmt::format(
            "the safe bound at {:g}: a round takes {:.3g} s and a lookahead's events {:.3g} s, so it waits "
            "rather than speculates",
            scheduler_.safe_bound().time, meter_.seconds_for_a_round(), meter_.seconds_for_a_lookahead());
        break;
    case Brake::throttle:
        reason = fmt::format("the adaptive limit of {} events beyond the slowest rank, which is at {:g}",
                             throttle_.limit(), slowest_clock().time);
        break;
    case Brake::time_window:
        reason = fmt::format("--optimism {:g}: the slowest rank is at {:g}", optimism_.window,
                             slowest_clock().time);
        break;
    case Brake::thrash_guard:
        reason = "the thrash guard: a process has met a stale copy of itself, whose cancellation is awaited";
        break;
    }
    log_.write(LogCategory::optimism, "this rank is held back at time {:g} by {}", next.time, reason);
}

// The throttle tunes itself under every --optimism, but only the adaptive one obeys it.
void Brakes::log_adjustment(const Throttle::Adjustment& adjustment) const {
    if (!log_.shows(LogCategory::optimism) || optimism_.mode != Optimism::Mode::adaptive) return;
    if (throttle_.limit() == adjustment.old_limit) return;
    log_.write(LogCategory::optimism,
               "the adaptive limit goes from {} events to {}: {:.1f}% of the work was undone, which cost "
               "{:.3g} s, and being held back cost {:.3g} s",
               adjustment.old_limit, throttle_.limit(), 100 * adjustment.waste, adjustment.rollback_seconds,
               adjustment.held_seconds);
}

void Brakes::log_release() {
    if (logged_brake_ != Brake::none && !was_held_since_round_) {
        log_.write(LogCategory::optimism, "no brake has held this rank back since the round before");
        logged_brake_ = Brake::none;
    }
    was_held_since_round_ = false;
}

}  // namespace lazywarp::detail
