#include <cmath>

#include "comm/invariant.hpp"
#include "core/engine/pace.hpp"
#include "core/engine/parallel/rounds.hpp"
#include "core/engine/timewarp/cancelback.hpp"
#include "core/engine/timewarp/chase_guard.hpp"
#include "core/engine/timewarp/safe_bound.hpp"
#include "core/engine/timewarp/throttle.hpp"

namespace lazywarp::detail {
namespace {

/// Jefferson's Time Warp: each rank runs ahead as far as its optimism and memory allow.
class TimeWarp final : public Engine, private gvt::Participant {
public:
    explicit TimeWarp(const EngineSetting& setting)
        : transport_(setting.transport),
          counters_(setting.counters),
          supervisor_(setting.supervisor),
          optimism_(setting.options.optimism),
          rounds_(transport_, setting.kernel.ledger, counters_, setting.supervisor),
          mattern_(transport_, *this),
          schedule_(setting.options.gvt),
          courier_(setting, mattern_),
          scheduler_(setting, courier_),
          cancelback_(scheduler_, setting.kernel.objects.placement(), transport_.rank(), setting.memory_limit,
                      counters_),
          safe_bound_(setting.lookahead, transport_.size() == 1 || setting.object_count == 1),
          shared_(setting.kernel.shared),
          ledger_(setting.kernel.ledger),
          has_snapshots_(setting.options.state_saving != StateSaving::lazy) {}

    void seed(const Event& event) override { scheduler_.seed(event); }

    Ending run(Time end) override {
        end_ = end;
        usage_ = scheduler_.usage();
        fit_stack();
        safe_bound_.start_run();
        tick();
        mattern_.request();
        for (stopping_ = finished_ = false; !finished_;) {
            receive();
            if (const auto round = mattern_.poll()) commit(*round);
            if (finished_) break;
            if (run_batch() == 0) idle();
            if (schedule_.is_due(situation())) mattern_.request();
        }
        LW_INVARIANT(failed_ || scheduler_.usage().history_weight == 0,
                     "a run that has not failed leaves no speculation behind");
        counters_[&Summary::stale_meetings] = earlier_meetings_ + scheduler_.guard().meetings();
        scheduler_.purge(false);
        if (!failed_) scheduler_.refresh_objects();
        const Fault* failure = scheduler_.earliest_failure();
        return {scheduler_.earliest_unprocessed(),
                failed_ && failure != nullptr ? *failure : cancelback_.fault(), is_at_cut_};
    }

    void forget_copies() override { scheduler_.forget_copies(); }

    void for_each_pending(const std::function<void(const Event&)>& visit) override {
        scheduler_.for_each_pending(visit);
    }

private:
    /// Across hosts, a round takes several times the delay that the throttle's window has to cover.
    static constexpr std::size_t windows_in_a_round = 8;

    /// Why the rank may not run an event.
    enum class Hold : std::uint8_t { none, optimism, memory, congestion };

    void receive() {
        const auto stragglers = [&] {
            return counters_[&Summary::rollbacks] + counters_[&Summary::slipped_in];
        };
        const std::uint64_t before = stragglers();
        if (courier_.receive(scheduler_) == 0) return;
        const bool may_run = !stopping_ && !cancelback_.is_paused() && !chase_guard_.is_holding();
        scheduler_.settle_stragglers(may_run ? std::min(cancelback_.room(usage_) / 8, courier_.room()) : 0,
                                     guarded_horizon());
        credit_ = 0;
        usage_ = scheduler_.usage();
        if (cancelback_.is_short(usage_)) free_cancelled();
        // After a rollback, the others should know at once that this rank is back, and get its cancellations.
        if (stragglers() != before) announce();
    }

    void announce() { courier_.advance(Clock::of(scheduler_.earliest_unprocessed())); }

    /// Cancelled events usually stay until they come up, but not while memory is short.
    void free_cancelled() {
        scheduler_.purge(true);
        usage_ = scheduler_.usage();
    }

    void commit(const gvt::Status& round) {
        const std::size_t memory = usage_.bytes;
        if (usage_.history_size > 0) fit_stack();
        scheduler_.commit_before(round.gvt(), safe_bound_.on_round(round));
        courier_.on_round(round);
        chase_guard_.on_round(round);
        rounds_.finish(round, memory);

        // A round that began after the last event ran, and saw nothing sent, leaves nothing in flight.
        const bool is_at_end = round.gvt().time >= end_;
        finished_ =
            !round.sent && (is_at_end || (stopping_ && (failed_ || !is_set(round, RoundFlag::speculating))));
        is_at_cut_ = !(round.gvt() < round.latest);
        failed_ = failed_ || round.failure_is_final();
        stopping_ =
            stopping_ || failed_ || is_at_end || safe_bound_.has_closed() || cancelback_.on_round(round);
        if (stopping_ && !failed_) scheduler_.undo_all();
        usage_ = scheduler_.usage();
        const std::size_t tied =
            usage_.history_size - scheduler_.count_beyond(Clock::of(round.gvt()), usage_.history_size);
        tied_events_ = std::max(tied, tied_events_ - tied_events_ / 16);
        schedule_.on_round(situation());
    }

    std::size_t run_batch() {
        const std::size_t count = scheduler_.run(budget());
        announce();
        if (count == 0) return 0;
        credit_ -= std::min(credit_, count);
        usage_ = scheduler_.usage();
        const double seconds = tick();
        throttle_.on_run(count, seconds, count < pace_.events(),
                         counters_[&Summary::rolled_back] + scheduler_.reordering_cost(),
                         scheduler_.repair_seconds());
        pace_.observe(count, seconds);
        schedule_.on_work();
        idle_seconds_ = 0;
        return count;
    }

    void idle() {
        courier_.flush();
        transport_.idle(idle_seconds_);
        const double seconds = tick();
        if (hold_ == Hold::optimism) throttle_.on_hold(seconds, idle_seconds_);
        if (hold_ == Hold::memory && (cancelback_.is_paused() || cancelback_.room(usage_) == 0))
            counters_.memory_stall_seconds += seconds;
        counters_.idle_seconds += seconds;
        if (is_far_ahead()) counters_.ahead_seconds += seconds;
        idle_seconds_ += seconds;
    }

    /// Whether it idles for lack of work, and not because running ahead would be in vain.
    bool is_far_ahead() {
        constexpr std::size_t wide_window = 1024;
        if (hold_ == Hold::optimism) return throttle_.window() >= wide_window;
        return hold_ != Hold::none || (!stopping_ && idle_seconds_ > 1e-3);
    }

    /// The seconds since the last call.
    double tick() {
        const double before = std::exchange(now_, supervisor_.seconds());
        return now_ - before;
    }

    Scheduler::Budget budget() {
        hold_ = Hold::none;
        counters_.raise(&Summary::peak_memory_bytes, usage_.bytes);
        const Key next = scheduler_.next();
        if (stopping_ || next.time >= end_) return {};
        if (courier_.room() == 0 || chase_guard_.is_holding()) return hold(Hold::congestion);
        if (cancelback_.is_paused()) return hold(Hold::memory);

        Scheduler::Budget budget{pace_.events(), std::min(room(), courier_.room()),
                                 std::min(end_, guarded_horizon())};
        if (budget.weight == 0) {
            // The earliest event of all always runs: only that can free memory.
            return scheduler_.gvt() < next ? hold(Hold::memory) : Scheduler::Budget{1, 1, end_};
        }
        if (optimism_.mode == Optimism::Mode::window) {
            budget.horizon =
                std::min(budget.horizon, std::nextafter(floor().time + optimism_.window, Key::never().time));
        } else if (optimism_.mode == Optimism::Mode::adaptive) {
            const std::size_t window = throttle_.window();
            budget.events = std::min(budget.events, std::max<std::size_t>(window / 2, 4));
            if (credit_ < budget.events) credit_ = credit_for(Clock::of(next), window);
            budget.events = std::min(budget.events, credit_);
            if (credit_ == 0) return hold(Hold::optimism);
        }
        return budget;
    }

    /// How many more events may run. A rank that is not heard may be the slowest, so the GVT sets a wider
    /// limit.
    std::size_t credit_for(const Clock& next, std::size_t window) {
        const auto left = [&](const Clock& slowest, std::size_t most) {
            return next <= slowest ? most : most - scheduler_.count_beyond(slowest, most);
        };
        const std::size_t credit = left(floor(), window);
        if (!courier_.clocks().is_partial()) return credit;
        return std::min(credit, left(Clock::of(scheduler_.gvt()), windows_in_a_round * window));
    }

    /// No cancellation that the guard waits for can come from ranks that are past its time.
    Time guarded_horizon() {
        const Time horizon = scheduler_.guard().horizon();
        return horizon < end_ ? std::max(horizon, floor().time) : horizon;
    }

    Scheduler::Budget hold(Hold reason) {
        hold_ = reason;
        return {};
    }

    /// Where the slowest other rank is, as far as this one knows.
    Clock floor() { return courier_.clocks().slowest(Clock::of(scheduler_.gvt())); }

    /// The checkpoint stack fits the cache where rounds are quick, unless the user chose how far ranks run
    /// ahead. It always has room for a few large objects, and for events that tie with the GVT: those sort by
    /// sender, so a rank can commit its own only once the ranks with lower ids have run all of theirs.
    void fit_stack() {
        constexpr std::size_t least_events = 64;
        const bool fits_cache = transport_.is_one_host() && optimism_.mode == Optimism::Mode::adaptive;
        const std::size_t bytes_per_tree_level = std::size_t{fits_cache ? 1U : 4U} << 20;
        const auto levels = static_cast<std::size_t>(std::max(mattern_.tree_height(), 1));
        const std::size_t mean_weight = usage_.history_weight / std::max<std::size_t>(usage_.history_size, 1);
        const std::size_t in_a_round = transport_.is_one_host() ? 0 : windows_in_a_round * throttle_.window();
        stack_capacity_ = std::max(levels * bytes_per_tree_level,
                                   (least_events + 4 * tied_events_ + in_a_round) * mean_weight);
    }

    /// The weight that may still join the history.
    std::size_t room() const {
        return std::min(left_of(stack_capacity_, usage_.history_weight), cancelback_.room(usage_));
    }

    gvt::Schedule::Situation situation() {
        const auto used = static_cast<double>(usage_.history_weight);
        return {.stack_used = used > 0 ? used / (used + static_cast<double>(room())) : 0,
                .idle_seconds = idle_seconds_,
                .awaited = stopping_ || scheduler_.safe_weight() > 4 * stack_capacity_ ||
                           (has_quick_rounds_ && scheduler_.is_leaving_safety()) || courier_.awaits_round() ||
                           chase_guard_.is_holding() || cancelback_.awaits_round(usage_) ||
                           supervisor_.awaits_round(now_)};
    }

    void on_cut() override { courier_.on_cut(); }
    void on_repeat() override { courier_.on_repeat(); }

    gvt::Status status() override {
        if (cancelback_.is_short(usage_)) free_cancelled();
        counters_.pending_bytes = usage_.bytes - usage_.history_bytes;
        gvt::Status status =
            rounds_.status(scheduler_.earliest_unprocessed(), scheduler_.earliest_failure(),
                           scheduler_.may_print() || ledger_.has_lines(), scheduler_.uncommitted_stop());
        cancelback_.report(status);
        status.latest = scheduler_.latest_committed();
        // A version has no lookahead, and cancelback can take back only what has a history.
        if (has_snapshots_ || shared_.is_in_use() || !cancelback_.has_plenty(usage_))
            status.flags |= RoundFlag::needs_history;
        status.flags |= courier_.flags();
        return status;
    }

    comm::Transport& transport_;
    Counters& counters_;
    Supervisor& supervisor_;
    Time end_ = 0;
    Optimism optimism_;
    Rounds rounds_;
    gvt::Mattern mattern_;
    gvt::Schedule schedule_;
    Courier courier_;
    Scheduler scheduler_;
    Cancelback cancelback_;
    SafeBound safe_bound_;
    ChaseGuard chase_guard_;
    const SpaceTimeMemory& shared_;
    const Ledger& ledger_;
    bool has_snapshots_;
    /// If so, the next round can move the safe bound on before the rank reaches it.
    bool has_quick_rounds_ = transport_.is_one_host() && !transport_.oversubscribed();
    std::uint64_t earlier_meetings_ = counters_[&Summary::stale_meetings];
    Throttle throttle_{transport_.oversubscribed(), transport_.is_one_host() ? 0 : mattern_.tree_height()};
    Pace pace_{50e-6, 256};

    Scheduler::Usage usage_;
    std::size_t stack_capacity_ = 0;
    std::size_t tied_events_ = 0;  // that recent rounds have left in the history
    std::size_t credit_ = 0;       // events that may run before the peers' clocks need another look
    Hold hold_ = Hold::none;
    double now_ = 0;
    double idle_seconds_ = 0;  // without a break
    bool is_at_cut_ = true;
    bool failed_ = false;
    bool stopping_ = false;
    bool finished_ = false;
};

}  // namespace

std::unique_ptr<Engine> make_timewarp_engine(const EngineSetting& setting) {
    return std::make_unique<TimeWarp>(setting);
}

}  // namespace lazywarp::detail
