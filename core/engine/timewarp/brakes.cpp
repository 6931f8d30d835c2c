#include "core/engine/timewarp/brakes.hpp"

#include <cmath>

namespace lazywarp::detail {
namespace {

/// Across hosts, a round takes several times the delay that the throttle's window has to cover.
constexpr std::size_t windows_in_a_round = 8;

}  // namespace

Brakes::Brakes(const EngineSetting& setting, Scheduler& scheduler, const Courier& courier,
               const LookaheadMeter& meter, int tree_height)
    : transport_(setting.transport),
      scheduler_(scheduler),
      courier_(courier),
      meter_(meter),
      counters_(setting.counters),
      optimism_(setting.options.optimism),
      tree_height_(tree_height),
      cancelback_(scheduler, setting.kernel.objects.placement(), transport_.rank(), setting.memory_limit,
                  counters_),
      throttle_(transport_.oversubscribed(), transport_.is_one_host() ? 0 : tree_height) {}

void Brakes::start_run(Time end) {
    end_ = end;
    measure();
    fit_stack();
}

void Brakes::measure() {
    usage_ = scheduler_.usage();
    hold_ = Hold::none;
}

Scheduler::Budget Brakes::budget(std::size_t events, double waited) {
    hold_ = Hold::none;
    const Key next = scheduler_.next();
    if (next.time >= end_) return {};
    if (courier_.room() == 0 || chase_guard_.is_holding()) return hold(Hold::congestion);
    if (cancelback_.is_paused()) return hold(Hold::memory);

    Scheduler::Budget budget{events, std::min(room(), courier_.room()), std::min(end_, horizon())};
    if (budget.weight == 0) {
        // The earliest event of all always runs: only that can free memory.
        return scheduler_.gvt() < next ? hold(Hold::memory) : Scheduler::Budget{1, 1, end_};
    }
    if (optimism_.mode == Optimism::Mode::window) {
        const Time last = slowest_clock().time + optimism_.window;
        budget.horizon = std::min(budget.horizon, std::nextafter(last, Key::never().time));
    } else if (optimism_.mode == Optimism::Mode::adaptive) {
        if (is_worth_waiting(waited)) return hold(Hold::patience);
        budget.events = events_within_throttle(Clock::of(next), events);
        if (budget.events == 0) return hold(Hold::optimism);
    }
    return budget;
}

Scheduler::Budget Brakes::hold(Hold reason) {
    hold_ = reason;
    return {};
}

// Where rounds keep up, a rank reaches the safe bound only by being faster than another, which its
// speculation would not help. But a wait that outlasts a whole lookahead's work means that the other rank has
// a burst of work, as this one may have next.
bool Brakes::is_worth_waiting(double waited) const {
    const bool is_speculating = usage_.history_size > 0;
    return !is_speculating && meter_.can_rounds_keep_up() && waited < meter_.seconds_for_a_lookahead();
}

std::size_t Brakes::events_within_throttle(const Clock& next, std::size_t events) {
    // So that the rank looks at the others at least twice in a window.
    constexpr std::size_t least_batch = 4;
    const std::size_t window = throttle_.window();
    events = std::min(events, std::max(window / 2, least_batch));
    if (credit_ >= events) return events;

    const auto left = [&](const Clock& slowest, std::size_t most) {
        return next <= slowest ? most : most - scheduler_.count_beyond(slowest, most);
    };
    credit_ = left(slowest_clock(), window);
    // A rank that is not heard may be the slowest, so the GVT sets a wider limit.
    if (courier_.clocks().is_partial())
        credit_ = std::min(credit_, left(Clock::of(scheduler_.gvt()), windows_in_a_round * window));
    return std::min(events, credit_);
}

Scheduler::Budget Brakes::budget_for_stragglers() {
    // Stragglers come in bursts, and one burst should leave most of the room to the next.
    constexpr std::size_t bursts_in_the_room = 8;
    if (cancelback_.is_paused() || chase_guard_.is_holding()) return {};
    return {.weight = std::min(cancelback_.room(usage_) / bursts_in_the_room, courier_.room()),
            .horizon = horizon()};
}

// No cancellation that the thrash guard waits for can come from ranks that are past its time.
Time Brakes::horizon() const {
    const Time guarded = scheduler_.thrash_guard().horizon();
    return guarded < end_ ? std::max(guarded, slowest_clock().time) : guarded;
}

void Brakes::on_arrivals() {
    credit_ = 0;
    measure();
    free_cancelled_if_short();
}

void Brakes::on_speculation(std::size_t events, double seconds, bool is_cut_short) {
    credit_ = left_of(credit_, events);
    throttle_.on_run(events, seconds, is_cut_short,
                     counters_[&Summary::rolled_back] + scheduler_.reordering_cost(),
                     scheduler_.large_objects().repair_seconds());
}

void Brakes::on_wait(double seconds, double waited) {
    // A rank that the throttle holds within a narrower window is not ahead: running on would be in vain.
    constexpr std::size_t wide_window = 1024;
    // One that no brake holds has run out of events, or is waiting for a rollback, which takes less than
    // this.
    constexpr double long_wait = 1e-3;
    bool is_far_ahead = hold_ != Hold::none || waited > long_wait;
    if (hold_ == Hold::optimism) {
        throttle_.on_hold(seconds, waited);
        is_far_ahead = throttle_.window() >= wide_window;
    }
    if (is_far_ahead) counters_.ahead_seconds += seconds;
    if (hold_ == Hold::memory && (cancelback_.is_paused() || cancelback_.room(usage_) == 0))
        counters_.memory_stall_seconds += seconds;
}

// Cancelled events usually stay until they come up, but not while memory is short.
void Brakes::free_cancelled_if_short() {
    if (!cancelback_.is_short(usage_)) return;
    scheduler_.purge();
    scheduler_.large_objects().shed();
    measure();
}

void Brakes::report(gvt::Status& status) {
    free_cancelled_if_short();
    counters_.pending_bytes = usage_.bytes - usage_.history_bytes;
    cancelback_.report(status);
    // Cancelback can take back only what has a history.
    if (!cancelback_.has_plenty(usage_)) status.flags |= RoundFlag::needs_history;
}

void Brakes::on_round(const gvt::Status& round) {
    // A burst of ties is remembered for about so many rounds.
    constexpr std::size_t rounds_remembered = 16;
    // The usage is still that from before fossil collection, which shows what an event weighs.
    if (usage_.history_size > 0) fit_stack();
    chase_guard_.on_round(round);
    measure();
    const std::size_t beyond = scheduler_.count_beyond(Clock::of(round.gvt()), usage_.history_size);
    tied_events_ = std::max(usage_.history_size - beyond, tied_events_ - tied_events_ / rounds_remembered);
}

// The checkpoint stack fits the cache where rounds are quick, unless the user chose how far ranks run ahead.
// It always has room for a few large objects, and for events that tie with the GVT: those sort by sender, so
// a rank can commit its own only once the ranks with lower ids have run all of theirs.
void Brakes::fit_stack() {
    constexpr std::size_t cached_bytes = std::size_t{1} << 20;
    constexpr std::size_t roomy_bytes = std::size_t{4} << 20;
    constexpr std::size_t least_events = 64;
    constexpr std::size_t room_for_a_tie = 4;
    const bool fits_cache = transport_.is_one_host() && optimism_.mode == Optimism::Mode::adaptive;
    const auto levels = static_cast<std::size_t>(std::max(tree_height_, 1));
    const std::size_t mean_weight = usage_.history_weight / std::max<std::size_t>(usage_.history_size, 1);
    const std::size_t in_a_round = transport_.is_one_host() ? 0 : windows_in_a_round * throttle_.window();
    stack_capacity_ = std::max(levels * (fits_cache ? cached_bytes : roomy_bytes),
                               (least_events + room_for_a_tie * tied_events_ + in_a_round) * mean_weight);
}

// The weight that may still join the history.
std::size_t Brakes::room() const {
    return std::min(left_of(stack_capacity_, usage_.history_weight), cancelback_.room(usage_));
}

double Brakes::stack_used() const {
    const auto used = static_cast<double>(usage_.history_weight);
    return used > 0 ? used / (used + static_cast<double>(room())) : 0;
}

bool Brakes::await_round() const {
    return courier_.awaits_round() || chase_guard_.is_holding() || cancelback_.awaits_round(usage_);
}

}  // namespace lazywarp::detail
