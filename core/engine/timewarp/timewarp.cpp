#include <cstdint>
#include <memory>

#include "comm/invariant.hpp"
#include "core/engine/engine.hpp"
#include "core/engine/pace.hpp"
#include "core/engine/parallel/courier.hpp"
#include "core/engine/parallel/rounds.hpp"
#include "core/engine/timewarp/brakes.hpp"
#include "core/engine/timewarp/lookahead_meter.hpp"
#include "core/engine/timewarp/round_requests.hpp"
#include "core/engine/timewarp/safe_bound.hpp"
#include "core/engine/timewarp/scheduler.hpp"
#include "core/process/thrash_guard.hpp"

namespace lazywarp::detail {
namespace {

std::unique_ptr<Scheduler> make_scheduler(const EngineSetting& setting, Courier& courier) {
    const EngineOptions& options = setting.options;
    const bool is_default = options.lps_per_rank == 1 && options.state_saving == StateSaving::lazy &&
                            options.cancellation == Cancellation::aggressive;
    return is_default ? make_default_scheduler(setting, courier) : make_plain_scheduler(setting, courier);
}

/// Jefferson's Time Warp. A rank runs the events that are safe, and then speculates on later ones, which it
/// undoes if an earlier event or a cancellation arrives. GVT rounds find what can no longer be undone.
///
/// This class has the loop, and leaves each question to one of its parts:
///  - the `Scheduler` runs, undoes and commits events;
///  - the `Courier` carries them between ranks;
///  - the `Brakes` say how far the rank may speculate;
///  - `RoundRequests` says when to start a round, and `gvt::Mattern` carries it out;
///  - `SafeBound` works out from a round which events are safe.
class TimeWarp final : public Engine, private gvt::Participant {
public:
    explicit TimeWarp(const EngineSetting& setting)
        : transport_(setting.transport),
          kernel_(setting.kernel),
          counters_(setting.counters),
          supervisor_(setting.supervisor),
          log_(setting.log),
          rounds_(setting),
          mattern_(transport_, *this),
          courier_(setting, mattern_, &thrash_guard_),
          scheduler_(make_scheduler(setting, courier_)),
          meter_(setting.lookahead),
          brakes_(setting, {*scheduler_, courier_, meter_, thrash_guard_}, mattern_.tree_height()),
          requests_(setting, *scheduler_, courier_, brakes_, meter_),
          safe_bound_(setting.lookahead, /*is_alone=*/transport_.size() == 1 || setting.object_count == 1) {}

    void seed(const Event& event) override { scheduler_->seed(event); }

    Ending run(Time end) override {
        start_run(end);
        while (true) {
            receive();
            if (const auto round = mattern_.poll()) commit(*round);
            if (phase_ == Phase::finished) return end_run();
            const bool has_run = run_batch();
            if (!has_run) idle();
            request_round_if_due();
        }
    }

    void forget_copies() override { scheduler_->forget_copies(); }

    void for_each_pending(const std::function<void(const Event&)>& visit) override {
        scheduler_->for_each_pending(visit);
    }

private:
    /// The phase changes only as a round ends, and on all ranks alike.
    enum class Phase : std::uint8_t {
        running,
        /// The ranks run nothing, and wait until nothing is in flight. Unless an event has failed, they also
        /// undo what is not committed.
        stopping,
        finished
    };

    void start_run(Time end) {
        end_ = end;
        phase_ = Phase::running;
        brakes_.start_run(end);
        safe_bound_.start_run();
        tick();
        if (!mattern_.is_under_way()) rounds_.log_request("the run starts, and needs a safe bound");
        mattern_.request();
    }

    Ending end_run() {
        LW_INVARIANT(has_failed_ || scheduler_->usage().history_weight == 0,
                     "a run that has not failed leaves no speculation behind");
        counters_[&Summary::stale_meetings] = meetings_of_earlier_engines_ + thrash_guard_.meetings();
        scheduler_->purge();
        if (!has_failed_) scheduler_->large_objects().bring_all_up_to_date();
        Ending ending{.next = scheduler_->earliest_unprocessed(),
                      .fault = brakes_.memory_fault(),
                      .is_at_cut = is_at_cut_};
        const Fault* failure = has_failed_ ? scheduler_->earliest_failure() : nullptr;
        if (failure != nullptr) ending.fault = *failure;
        return ending;
    }

    /// Takes what other ranks have sent, and rolls back as far as that requires.
    void receive() {
        const std::uint64_t setbacks_before = setbacks();
        const bool has_received = scheduler_->receive();
        if (!has_received) return;
        const bool may_run = phase_ == Phase::running;
        scheduler_->settle_stragglers(may_run ? brakes_.budget_for_stragglers() : Scheduler::Budget{});
        brakes_.on_arrivals();
        // The others should know at once that this rank has gone back, and get what it has sent or cancelled.
        if (setbacks() != setbacks_before) announce_clock();
    }

    /// How often this rank has rolled back, or let a straggler slip in.
    std::uint64_t setbacks() const {
        return counters_[&Summary::rollbacks] + counters_[&Summary::slipped_in];
    }

    void announce_clock() { courier_.advance(Clock::of(scheduler_->earliest_unprocessed())); }

    /// Runs safe events if there are any, and otherwise speculates. Like those two steps, it returns whether
    /// any event has run.
    bool run_batch() {
        counters_.raise(&Summary::peak_memory_bytes, brakes_.usage().bytes);
        bool has_run = false;
        if (phase_ == Phase::running) {
            has_run = run_safe_events();
            if (!has_run) has_run = speculate();
        }
        announce_clock();
        return has_run;
    }

    bool run_safe_events() {
        if (!brakes_.allow_safe_events()) return false;
        const std::size_t count = scheduler_->run_safe_events(pace_.events(), end_);
        if (count == 0) return false;
        const double seconds = tick();
        note_work(count, seconds);
        return true;
    }

    bool speculate() {
        const Scheduler::Budget budget = brakes_.budget(pace_.events(), idle_seconds_);
        const std::size_t count = scheduler_->speculate(budget);
        if (count == 0) return false;
        const double seconds = tick();
        const bool is_cut_short = count < pace_.events();
        brakes_.on_speculation(count, seconds, is_cut_short);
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

    /// Reads the clock into `now_`, and returns the seconds since the last reading.
    double tick() {
        const double before = now_;
        now_ = supervisor_.seconds();
        return now_ - before;
    }

    RoundRequests::Moment moment() const {
        return {.now = now_, .idle_seconds = idle_seconds_, .is_stopping = phase_ != Phase::running};
    }

    void request_round_if_due() {
        if (mattern_.is_under_way()) return;
        const RoundRequests::Reason reason = requests_.reason(moment());
        if (reason == RoundRequests::Reason::none) return;
        if (log_.shows(LogCategory::gvt)) rounds_.log_request(requests_.explain(reason, moment()));
        mattern_.request();
    }

    /// Acts on the outcome of a round.
    void commit(const gvt::Status& round) {
        const std::size_t bytes_before_collection = brakes_.usage().bytes;
        const Key safe_bound = safe_bound_.on_round(round);
        thrash_guard_.on_gvt(round.gvt().time);
        scheduler_->commit_before(round.gvt(), safe_bound);
        courier_.on_round(round);
        brakes_.on_round(round);
        rounds_.finish(round, bytes_before_collection, safe_bound.time);
        is_at_cut_ = !(round.gvt() < round.latest);
        advance_phase(round);
        if (phase_ != Phase::running && !has_failed_) scheduler_->undo_all();
        brakes_.measure();
        meter_.on_round(round, supervisor_.seconds());
        requests_.on_round(moment());
    }

    void advance_phase(const gvt::Status& round) {
        const bool is_at_end = round.gvt().time >= end_;
        const bool has_stopped =
            phase_ == Phase::stopping && (has_failed_ || !is_set(round, RoundFlag::speculating));
        if (round.failure_is_final()) has_failed_ = true;

        // A round that began after the last event ran, and saw nothing sent, leaves nothing in flight.
        if (!round.sent && (is_at_end || has_stopped)) {
            phase_ = Phase::finished;
        } else if (phase_ == Phase::stopping || has_failed_ || is_at_end || safe_bound_.has_closed()) {
            phase_ = Phase::stopping;
        } else {
            const bool does_model_fit = brakes_.make_room(round);
            if (!does_model_fit) phase_ = Phase::stopping;
        }
    }

    // This rank's part in a GVT round.
    void on_cut() override {
        meter_.on_round_start(supervisor_.seconds());
        courier_.on_cut();
    }
    void on_repeat() override { courier_.on_repeat(); }

    gvt::Status status() override {
        gvt::Status status = rounds_.status(
            {.earliest_unprocessed = scheduler_->earliest_unprocessed(),
             .failure = scheduler_->earliest_failure(),
             .has_output = scheduler_->may_have_output() || kernel_.ledger.has_lines_to_print(),
             .uncommitted_stop = scheduler_->uncommitted_stop()});
        brakes_.report(status);
        status.latest = scheduler_->latest_committed();
        // A version of a shared object has no lookahead, so no event is safe while those are in use.
        if (!scheduler_->runs_safe_events() || kernel_.shared.is_in_use()) {
            status.flags |= RoundFlag::needs_history;
        }
        courier_.add_flags_to(status);
        return status;
    }

    comm::Transport& transport_;
    Kernel kernel_;
    Counters& counters_;
    Supervisor& supervisor_;
    const Log& log_;
    Rounds rounds_;
    gvt::Mattern mattern_;
    /// The courier tells it what comes and goes, and the brakes obey it.
    ThrashGuard thrash_guard_;
    Courier courier_;
    std::unique_ptr<Scheduler> scheduler_;
    LookaheadMeter meter_;
    Brakes brakes_;
    RoundRequests requests_;
    SafeBound safe_bound_;
    Pace pace_ = Pace::for_many_ranks();
    /// A run gets a new engine, and so a new thrash guard, whenever objects move between ranks.
    std::uint64_t meetings_of_earlier_engines_ = counters_[&Summary::stale_meetings];

    Time end_ = 0;
    Phase phase_ = Phase::running;
    /// Whether an event on some rank has failed, and nothing can undo it any more.
    bool has_failed_ = false;
    /// Whether the last round found no event committed beyond the GVT.
    bool is_at_cut_ = true;
    /// The supervisor's clock at the last `tick`.
    double now_ = 0;
    /// For how long the rank has run nothing, without a break.
    double idle_seconds_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_timewarp_engine(const EngineSetting& setting) {
    return std::make_unique<TimeWarp>(setting);
}

}  // namespace lazywarp::detail
