#include "comm/invariant.hpp"
#include "core/engine/pace.hpp"
#include "core/engine/timewarp/round_requests.hpp"
#include "core/engine/timewarp/safe_bound.hpp"

namespace lazywarp::detail {
namespace {

std::unique_ptr<Scheduler> make_scheduler(const EngineSetting& setting, Courier& courier) {
    const EngineOptions& options = setting.options;
    const bool is_default = options.lps_per_rank == 1 && options.state_saving == StateSaving::lazy &&
                            options.cancellation == Cancellation::aggressive;
    return is_default ? make_default_scheduler(setting, courier) : make_plain_scheduler(setting, courier);
}

/// Jefferson's Time Warp. A rank runs the events that are safe, and then speculates as far as its brakes
/// allow.
class TimeWarp final : public Engine, private gvt::Participant {
public:
    explicit TimeWarp(const EngineSetting& setting)
        : transport_(setting.transport),
          kernel_(setting.kernel),
          counters_(setting.counters),
          supervisor_(setting.supervisor),
          rounds_(transport_, kernel_.ledger, counters_, supervisor_),
          mattern_(transport_, *this),
          courier_(setting, mattern_),
          scheduler_(make_scheduler(setting, courier_)),
          meter_(setting.lookahead),
          brakes_(setting, *scheduler_, courier_, meter_, mattern_.tree_height()),
          requests_(setting, *scheduler_, courier_, brakes_, meter_),
          safe_bound_(setting.lookahead, transport_.size() == 1 || setting.object_count == 1) {}

    void seed(const Event& event) override { scheduler_->seed(event); }

    Ending run(Time end) override {
        start_run(end);
        while (true) {
            receive();
            if (const auto round = mattern_.poll()) commit(*round);
            if (phase_ == Phase::finished) return ending();
            if (!run_batch()) idle();
            if (!mattern_.is_under_way() && requests_.is_due(moment())) mattern_.request();
        }
    }

    void forget_copies() override { scheduler_->forget_copies(); }

    void for_each_pending(const std::function<void(const Event&)>& visit) override {
        scheduler_->for_each_pending(visit);
    }

private:
    /// While the ranks are stopping, they run nothing, and undo what is not committed.
    enum class Phase : std::uint8_t { running, stopping, finished };

    void start_run(Time end) {
        end_ = end;
        phase_ = Phase::running;
        brakes_.start_run(end);
        safe_bound_.start_run();
        tick();
        mattern_.request();
    }

    Ending ending() {
        LW_INVARIANT(has_failed_ || scheduler_->usage().history_weight == 0,
                     "a run that has not failed leaves no speculation behind");
        counters_[&Summary::stale_meetings] = earlier_meetings_ + scheduler_->thrash_guard().meetings();
        scheduler_->purge();
        if (!has_failed_) scheduler_->large_objects().refresh_all();
        const Fault* failure = has_failed_ ? scheduler_->earliest_failure() : nullptr;
        return {scheduler_->earliest_unprocessed(), failure != nullptr ? *failure : brakes_.memory_fault(),
                is_at_cut_};
    }

    void receive() {
        const auto stragglers = [&] {
            return counters_[&Summary::rollbacks] + counters_[&Summary::slipped_in];
        };
        const std::uint64_t before = stragglers();
        if (!scheduler_->receive()) return;
        scheduler_->settle_stragglers(phase_ == Phase::running ? brakes_.budget_for_stragglers()
                                                               : Scheduler::Budget{});
        brakes_.on_arrivals();
        // After a rollback, the others should know at once that this rank is back, and get its cancellations.
        if (stragglers() != before) announce();
    }

    void announce() { courier_.advance(Clock::of(scheduler_->earliest_unprocessed())); }

    /// False if no event could run.
    bool run_batch() {
        counters_.raise(&Summary::peak_memory_bytes, brakes_.usage().bytes);
        const bool has_run = phase_ == Phase::running && (run_safe_events() || speculate());
        announce();
        return has_run;
    }

    bool run_safe_events() {
        if (!brakes_.allow_safe_events()) return false;
        const std::size_t count = scheduler_->run_safe_events(pace_.events(), end_);
        if (count == 0) return false;
        note_work(count, tick());
        return true;
    }

    bool speculate() {
        const std::size_t count = scheduler_->speculate(brakes_.budget(pace_.events(), idle_seconds_));
        if (count == 0) return false;
        const double seconds = tick();
        brakes_.on_speculation(count, seconds, count < pace_.events());
        note_work(count, seconds);
        return true;
    }

    void note_work(std::size_t events, double seconds) {
        pace_.observe(events, seconds);
        meter_.on_work(seconds);
        brakes_.measure();
        requests_.on_work(events);
        idle_seconds_ = 0;
    }

    void idle() {
        courier_.flush();
        transport_.idle(idle_seconds_);
        const double seconds = tick();
        if (phase_ == Phase::running) brakes_.on_wait(seconds, idle_seconds_);
        counters_.idle_seconds += seconds;
        idle_seconds_ += seconds;
    }

    /// The seconds since the last call.
    double tick() {
        const double before = now_;
        now_ = supervisor_.seconds();
        return now_ - before;
    }
    RoundRequests::Moment moment() const { return {now_, idle_seconds_, phase_ != Phase::running}; }

    void commit(const gvt::Status& round) {
        const std::size_t memory_bytes = brakes_.usage().bytes;
        scheduler_->commit_before(round.gvt(), safe_bound_.on_round(round));
        courier_.on_round(round);
        brakes_.on_round(round);
        rounds_.finish(round, memory_bytes);
        is_at_cut_ = !(round.gvt() < round.latest);
        phase_ = phase_after(round);
        if (phase_ != Phase::running && !has_failed_) scheduler_->undo_all();
        brakes_.measure();
        meter_.on_round(round, supervisor_.seconds());
        requests_.on_round(moment());
    }

    Phase phase_after(const gvt::Status& round) {
        const bool is_at_end = round.gvt().time >= end_;
        const bool has_stopped =
            phase_ == Phase::stopping && (has_failed_ || !is_set(round, RoundFlag::speculating));
        has_failed_ = has_failed_ || round.failure_is_final();
        // A round that began after the last event ran, and saw nothing sent, leaves nothing in flight.
        if (!round.sent && (is_at_end || has_stopped)) return Phase::finished;
        if (phase_ == Phase::stopping || has_failed_ || is_at_end || safe_bound_.has_closed())
            return Phase::stopping;
        return brakes_.make_room(round) ? Phase::running : Phase::stopping;
    }

    void on_cut() override {
        meter_.on_cut(supervisor_.seconds());
        courier_.on_cut();
    }
    void on_repeat() override { courier_.on_repeat(); }

    gvt::Status status() override {
        gvt::Status status = rounds_.status(
            scheduler_->earliest_unprocessed(), scheduler_->earliest_failure(),
            scheduler_->may_print() || kernel_.ledger.has_queues(), scheduler_->uncommitted_stop());
        brakes_.report(status);
        status.latest = scheduler_->latest_committed();
        // A version of a shared object has no lookahead.
        if (!scheduler_->runs_safe_events() || kernel_.shared.is_in_use())
            status.flags |= RoundFlag::needs_history;
        status.flags |= courier_.flags();
        return status;
    }

    comm::Transport& transport_;
    Kernel kernel_;
    Counters& counters_;
    Supervisor& supervisor_;
    Rounds rounds_;
    gvt::Mattern mattern_;
    Courier courier_;
    std::unique_ptr<Scheduler> scheduler_;
    LookaheadMeter meter_;
    Brakes brakes_;
    RoundRequests requests_;
    SafeBound safe_bound_;
    Pace pace_{50e-6, 256};
    /// Those of the engines before the last move.
    std::uint64_t earlier_meetings_ = counters_[&Summary::stale_meetings];

    Time end_ = 0;
    Phase phase_ = Phase::running;
    bool has_failed_ = false;
    bool is_at_cut_ = true;
    double now_ = 0;
    double idle_seconds_ = 0;  // without a break
};

}  // namespace

std::unique_ptr<Engine> make_timewarp_engine(const EngineSetting& setting) {
    return std::make_unique<TimeWarp>(setting);
}

}  // namespace lazywarp::detail
