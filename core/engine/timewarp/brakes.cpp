#include "core/engine/timewarp/brakes.hpp"

#include <algorithm>
#include <cmath>

#include "core/engine/memory_limit.hpp"

namespace lazywarp::detail {
namespace {

/// The throttle's limit covers the delay of a message. Across hosts a GVT round takes several such delays,
/// and a rank may run this many times the limit meanwhile.
constexpr std::size_t throttle_limits_per_round = 8;

}  // namespace

Brakes::Brakes(const EngineSetting& setting, const Parts& parts, int tree_height)
    : is_one_host_(setting.transport.is_one_host()),
      scheduler_(parts.scheduler),
      courier_(parts.courier),
      meter_(parts.meter),
      thrash_guard_(parts.thrash_guard),
      counters_(setting.counters),
      log_(setting.log),
      optimism_(setting.options.optimism),
      cancelback_(setting, scheduler_),
      stack_capacity_(setting, tree_height),
      throttle_(setting.transport.oversubscribed(), is_one_host_ ? 0 : tree_height) {}

void Brakes::start_run(Time end) {
    end_ = end;
    measure();
    fit_stack();
}

void Brakes::measure() {
    usage_ = scheduler_.usage();
    holding_ = Brake::none;
}

Scheduler::Budget Brakes::budget(std::size_t events, double waited) {
    holding_ = Brake::none;
    const Key next = scheduler_.next();
    if (next.time >= end_) return {};
    const Scheduler::Budget budget = budget_from(next, events, waited);
    if (log_.shows(LogCategory::optimism)) [[unlikely]] {
        log_brake(next, budget);
    }
    return budget;
}

Scheduler::Budget Brakes::budget_from(const Key& next, std::size_t events, double waited) {
    if (courier_.room() == 0) return hold(Brake::flow_control);
    if (chase_guard_.is_holding()) return hold(Brake::chase_guard);
    if (cancelback_.is_paused()) return hold(Brake::memory);

    Scheduler::Budget budget{.events = events,
                             .weight = std::min(room(), courier_.room()),
                             .horizon = std::min(end_, guard_horizon())};
    if (budget.weight == 0) {
        // The earliest event of all ranks always runs, as only that lets the GVT advance and free memory.
        const bool is_earliest_of_all = !(scheduler_.gvt() < next);
        if (is_earliest_of_all) return {.events = 1, .weight = 1, .horizon = end_};
        return hold(cancelback_.room(usage_) == 0 ? Brake::memory : Brake::full_stack);
    }

    if (optimism_.mode == Optimism::Mode::window) {
        const Time last_allowed = slowest_clock().time + optimism_.window;
        budget.horizon = std::min(budget.horizon, std::nextafter(last_allowed, Key::never().time));
    } else if (optimism_.mode == Optimism::Mode::adaptive) {
        if (is_worth_waiting_at_safe_bound(waited)) return hold(Brake::safe_bound);
        budget.events = events_within_throttle(Clock::of(next), events);
        if (budget.events == 0) return hold(Brake::throttle);
    }
    return budget;
}

Scheduler::Budget Brakes::hold(Brake brake) {
    holding_ = brake;
    return {};
}

// Where rounds keep up, a rank reaches the safe bound only by being faster than another, which its
// speculation would not help. But a wait that outlasts a whole lookahead's work means that the other rank has
// a burst of work, as this one may have next.
bool Brakes::is_worth_waiting_at_safe_bound(double waited) const {
    const bool is_speculating = usage_.history_size > 0;
    return !is_speculating && meter_.can_rounds_keep_up() && waited < meter_.seconds_for_a_lookahead();
}

std::size_t Brakes::events_within_throttle(const Clock& next, std::size_t events) {
    // A batch is at most half of the limit, so that the rank reads its messages at least twice within that.
    // But with fewer events than this, the reading would cost more than the events.
    constexpr std::size_t least_batch = 4;
    const std::size_t limit = throttle_.limit();
    events = std::min(events, std::max(limit / 2, least_batch));
    if (credit_ >= events) return events;

    credit_ = events_left(next, slowest_clock(), limit);
    // A rank that is not tracked may be the slowest, so the GVT sets a second, wider limit.
    if (courier_.clocks().is_partial()) {
        const Clock gvt = Clock::of(scheduler_.gvt());
        credit_ = std::min(credit_, events_left(next, gvt, throttle_limits_per_round * limit));
    }
    return std::min(events, credit_);
}

std::size_t Brakes::events_left(const Clock& next, const Clock& slowest, std::size_t limit) const {
    if (next <= slowest) return limit;
    return limit - scheduler_.count_beyond(slowest, limit);
}

Scheduler::Budget Brakes::budget_for_stragglers() {
    // Stragglers come in bursts, and one burst should leave most of the room to the next.
    constexpr std::size_t bursts_in_the_room = 8;
    if (cancelback_.is_paused() || chase_guard_.is_holding()) return {};
    return {.weight = std::min(cancelback_.room(usage_) / bursts_in_the_room, courier_.room()),
            .horizon = guard_horizon()};
}

Time Brakes::guard_horizon() const {
    const Time horizon = thrash_guard_.horizon();
    if (horizon >= end_) return horizon;
    // The cancellation that the guard waits for cannot come from ranks that are past its time.
    return std::max(horizon, slowest_clock().time);
}

void Brakes::on_arrivals() {
    // The arrivals may have rolled this rank back, or have come from a rank that was rolled back.
    credit_ = 0;
    measure();
    free_memory_if_short();
}

void Brakes::on_speculation(std::size_t events, double seconds, bool is_cut_short) {
    credit_ = remaining(credit_, events);
    const std::uint64_t wasted_events = counters_[&Summary::rolled_back] + scheduler_.reordering_cost();
    const std::optional<Throttle::Adjustment> adjustment = throttle_.on_run(
        events, seconds, is_cut_short, wasted_events, scheduler_.large_objects().repair_seconds());
    if (adjustment) log_adjustment(*adjustment);
}

// Besides tuning the throttle, this counts the time for which the rank waits because it is far ahead of the
// others. That is time which it could have used if it had more of the objects.
void Brakes::on_wait(double seconds, double waited) {
    // A rank that the throttle holds within a lower limit is not far ahead: to run on would be in vain.
    constexpr std::size_t high_limit = 1024;
    // A rank that no brake holds has run out of events, or waits for a rollback, which takes less than this.
    constexpr double long_wait_seconds = 1e-3;

    bool is_far_ahead = holding_ != Brake::none || waited > long_wait_seconds;
    if (holding_ == Brake::throttle) {
        throttle_.on_hold(seconds, waited);
        is_far_ahead = throttle_.limit() >= high_limit;
    }
    if (is_far_ahead) counters_.ahead_seconds += seconds;
    if (holding_ == Brake::memory) counters_.memory_stall_seconds += seconds;
}

// Cancelled events usually stay in the calendar until they come up, and the logs of large objects stay for as
// long as they pay. Both go when memory is short.
void Brakes::free_memory_if_short() {
    if (!cancelback_.is_short(usage_)) return;
    scheduler_.purge();
    scheduler_.large_objects().shed();
    measure();
}

void Brakes::report(gvt::Status& status) {
    free_memory_if_short();
    counters_.pending_bytes = usage_.bytes - usage_.history_bytes;
    cancelback_.report(status);
    if (cancelback_.needs_history(usage_)) status.flags |= RoundFlag::needs_history;
}

void Brakes::on_round(const gvt::Status& round) {
    // The usage is still that from before fossil collection, which shows what an event weighs.
    if (usage_.history_size > 0) fit_stack();
    chase_guard_.on_round(round);
    measure();
    const std::size_t beyond_gvt = scheduler_.count_beyond(Clock::of(round.gvt()), usage_.history_size);
    stack_capacity_.note_ties(usage_.history_size - beyond_gvt);
    if (log_.shows(LogCategory::optimism)) log_release();
}

void Brakes::fit_stack() {
    const std::size_t events_in_a_round = is_one_host_ ? 0 : throttle_limits_per_round * throttle_.limit();
    stack_capacity_.fit(usage_, events_in_a_round);
}

std::size_t Brakes::room() const {
    return std::min(remaining(stack_capacity_.bytes(), usage_.history_weight), cancelback_.room(usage_));
}

double Brakes::stack_used() const {
    if (usage_.history_weight == 0) return 0;
    const auto used = static_cast<double>(usage_.history_weight);
    return used / (used + static_cast<double>(room()));
}

}  // namespace lazywarp::detail
