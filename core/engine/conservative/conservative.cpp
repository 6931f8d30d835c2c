#include <algorithm>
#include <cstdint>
#include <memory>

#include "comm/invariant.hpp"
#include "core/engine/conservative/channel_clocks.hpp"
#include "core/engine/engine.hpp"
#include "core/engine/forward_runner.hpp"
#include "core/engine/pace.hpp"
#include "core/engine/parallel/courier.hpp"
#include "core/engine/parallel/idle_timer.hpp"
#include "core/engine/parallel/lookahead.hpp"
#include "core/engine/parallel/rounds.hpp"

namespace lazywarp::detail {
namespace {

/// The conservative baselines of Fujimoto (1989, 5.1). A rank runs an event only when no earlier one can
/// arrive, so nothing is ever undone. It learns what can arrive in two ways:
///
///  - Deadlock detection and recovery. Blocked ranks ask for GVT rounds. A round that finds nothing in flight
///    and no rank running has found a deadlock. It tells each rank how early the others can act, which frees
///    at least the earliest event.
///  - Deadlock avoidance, with --engine null-message. Each rank tells the others how early it can act itself
///    (`ChannelClocks`), and asks for a round only after a long wait. Without lookahead those promises would
///    only creep forward, so none are then sent.
class Conservative final : public Engine, public ForwardHooks, private gvt::Participant {
public:
    explicit Conservative(const EngineSetting& setting)
        : transport_(setting.transport),
          placement_(setting.kernel.objects.placement()),
          ledger_(setting.kernel.ledger),
          counters_(setting.counters),
          supervisor_(setting.supervisor),
          log_(setting.log),
          lookahead_(setting.lookahead),
          sends_null_messages_(setting.options.kind == EngineKind::null_message && lookahead_ > 0),
          rounds_(setting),
          mattern_(transport_, *this),
          courier_(setting, mattern_),
          runner_(setting, EventOrder::by_object_if_faster),
          channels_(transport_) {}

    void seed(const Event& event) override {
        const bool has_left = send_away(event, 0);
        if (!has_left) runner_.deliver(event);
    }

    Ending run(Time end) override {
        end_ = end;
        phase_ = Phase::running;
        cut_ = Key::never();
        IdleTimer idle_timer(transport_, counters_.idle_seconds);
        while (true) {
            courier_.receive(*this);
            if (const auto round = mattern_.poll()) on_round(*round);
            if (phase_ == Phase::finished) return runner_.end_run();
            const std::size_t events = run_batch();
            if (events > 0) {
                idle_timer.reset();
            } else {
                block(idle_timer);
            }
            request_round_if_awaited();
        }
    }

    void for_each_pending(const std::function<void(const Event&)>& visit) override {
        runner_.calendar().for_each(visit);
    }

    // The courier calls these two with what comes from other ranks.
    void deliver(const Event& event) {
        LW_INVARIANT(!(event < runner_.latest()), "a conservative engine meets no straggler");
        channels_.count_received(placement_.rank_of(event.sender), tag_of(event));
        runner_.deliver(event);
    }
    void take_null_message(int source, ByteView message) {
        channels_.receive(static_cast<std::size_t>(source), message);
    }

    /// The runner calls this with each child (see `ForwardHooks`).
    bool send_away(const Event& event, Time /*now*/) {
        if (placement_.is_local(event.target)) return false;
        // Its target may answer, which the last recovery did not reckon with.
        const Clock answer = earliest_effect(Clock::of(event), lookahead_);
        earliest_answer_ = std::min(earliest_answer_, answer);
        recovery_bound_ = std::min(recovery_bound_, answer);
        runner_.tighten_bound(safe_bound());
        channels_.count_sent(placement_.rank_of(event.target), tag_of(event));
        courier_.send(event, event.time);
        return true;
    }

private:
    /// Ranks commit at their own pace. So after an interruption they need two phases to stop at one cut.
    enum class Phase : std::uint8_t {
        running,
        /// No rank runs anything, so that the next round finds the latest event that any has committed.
        frozen,
        /// The ranks run up to that event.
        catching_up,
        /// An event has failed for good. The ranks wait until nothing is in flight.
        failing,
        finished
    };

    /// A rank waits this long for a null message before it asks for a round. A shorter wait costs rounds that
    /// null messages would have spared, and a longer one delays the recovery where they only creep.
    static constexpr double null_message_patience_seconds = 200e-6;

    /// Nothing can arrive before this. Both bounds hold, so the later one counts.
    Clock earliest_arrival() const { return std::max(promised_bound_, recovery_bound_); }

    /// The events before this key may run.
    Key safe_bound() const { return std::min({first_key_at(earliest_arrival()), cut_, start_of(end_)}); }

    bool can_run() {
        return (phase_ == Phase::running || phase_ == Phase::catching_up) && runner_.can_run(safe_bound());
    }

    /// Returns the number of events that have run, which is 0 if the rank is blocked.
    std::size_t run_batch() {
        if (!can_run()) {
            // The promise goes out even if a newer one from the others is waiting. Otherwise the ranks end up
            // taking turns.
            flush_and_promise();
            promised_bound_ = channels_.earliest_arrival();
            if (!can_run()) return 0;
        }
        if (courier_.room() == 0) {
            courier_.flush();
            return 0;
        }
        now_ = supervisor_.seconds();
        const std::size_t count = runner_.run(pace_.events(), safe_bound(), *this);
        pace_.observe(count, supervisor_.seconds() - now_);
        runner_.enforce_memory_limit();
        // A rank that promised only when blocked would keep the others waiting for as long as it can run.
        if (sends_null_messages_ && runner_.next().time > last_promise_time_ + lookahead_) {
            flush_and_promise();
        }
        return count;
    }

    /// Sends the batches of events off, and then the null messages, if this engine has any.
    void flush_and_promise() {
        courier_.flush();
        if (!sends_null_messages_ || runner_.fault()) return;
        const Key next = runner_.next();
        last_promise_time_ = next.time;
        // The next event to run here is one that the rank has, one that arrives, or one of a later run.
        const Clock earliest_event = std::min({Clock::of(next), earliest_arrival(), Clock{end_, 0}});
        const bool has_objects = placement_.local_count() > 0;
        const Clock earliest_child =
            has_objects ? earliest_effect(earliest_event, lookahead_) : Clock::of(Key::never());
        // The others may not know of a stop yet, and must not run beyond it.
        const Clock promise = std::min(earliest_child, Clock{ledger_.stop(), 0});
        counters_[&Summary::null_messages] += channels_.promise(promise);
    }

    void block(IdleTimer& idle_timer) {
        if (!sends_null_messages_) {
            request_round("it is blocked");
        } else if (idle_timer.seconds() > null_message_patience_seconds) {
            request_round("it is blocked, and no null message has freed it");
        }
        idle_timer.idle();
    }

    void request_round_if_awaited() {
        if (courier_.awaits_round()) {
            request_round(Rounds::reason_of_courier);
        } else if (supervisor_.awaits_round(now_)) {
            request_round(Rounds::reason_of_supervisor);
        }
    }

    void request_round(const char* reason) {
        if (mattern_.is_under_way()) return;
        rounds_.log_request(reason);
        mattern_.request();
    }

    void on_round(const gvt::Status& round) {
        courier_.on_round(round);
        rounds_.finish(round, runner_.bytes());
        const bool is_over = round.gvt().time >= end_ || !(round.gvt() < cut_) || phase_ == Phase::failing;
        if (is_over && !round.sent) {
            phase_ = Phase::finished;
        } else if (round.failure_is_final()) {
            phase_ = Phase::failing;
        } else if (phase_ == Phase::running && is_set(round, RoundFlag::interrupted)) {
            phase_ = Phase::frozen;
        } else if (phase_ == Phase::frozen) {
            phase_ = Phase::catching_up;
            cut_ = round.latest;
        } else if (!round.sent && !is_set(round, RoundFlag::running)) {
            recover_from_deadlock(round);
        }
    }

    /// Nothing was in flight, so all that can arrive stems from the other ranks' earliest event, or answers
    /// what this rank has sent since its report.
    void recover_from_deadlock(const gvt::Status& round) {
        const bool has_earliest_of_all = reported_next_ == round.minimum;
        const Key earliest_elsewhere = has_earliest_of_all ? round.runner_up : round.minimum;
        recovery_bound_ =
            std::min(earliest_effect(Clock::of(earliest_elsewhere), lookahead_), earliest_answer_);
        ++counters_[&Summary::deadlocks];
        log_.write(LogCategory::gvt,
                   "the round found a deadlock; the earliest event of another rank is at {:g}, so this rank "
                   "may run up to {:g}",
                   earliest_elsewhere.time, recovery_bound_.time);
    }

    // This rank's part in a GVT round. Only cancellations could need help to arrive, and there are none.
    void on_cut() override { courier_.on_cut(); }
    void on_repeat() override {}

    gvt::Status status() override {
        reported_next_ = runner_.next();
        earliest_answer_ = Clock::of(Key::never());
        gvt::Status status = rounds_.status({.earliest_unprocessed = reported_next_,
                                             .failure = runner_.fault() ? &*runner_.fault() : nullptr,
                                             .has_output = ledger_.has_lines_to_print()});
        status.latest = runner_.latest();
        if (can_run()) status.flags |= RoundFlag::running;
        courier_.add_flags_to(status);
        return status;
    }

    comm::Transport& transport_;
    const Placement& placement_;
    const Ledger& ledger_;
    Counters& counters_;
    Supervisor& supervisor_;
    const Log& log_;
    Time lookahead_;
    bool sends_null_messages_;
    Rounds rounds_;
    gvt::Mattern mattern_;
    Courier courier_;
    ForwardRunner runner_;
    ChannelClocks channels_;
    Pace pace_ = Pace::for_many_ranks();
    /// The supervisor's clock at the start of the last batch.
    double now_ = 0;

    /// Nothing arrives before this, as the other ranks' null messages have promised.
    Clock promised_bound_{0, 0};
    /// Nothing arrives before this, as the last deadlock has shown.
    Clock recovery_bound_{0, 0};
    /// The earliest answer to anything that this rank has sent since it last reported to a round.
    Clock earliest_answer_ = Clock::of(Key::never());
    /// This rank's next event, as it last reported it.
    Key reported_next_ = Key::never();
    /// The time of this rank's next event when it last made a promise.
    Time last_promise_time_ = 0;

    Time end_ = 0;
    Phase phase_ = Phase::running;
    /// Where the ranks are to stop, once they are catching up.
    Key cut_ = Key::never();
};

}  // namespace

std::unique_ptr<Engine> make_conservative_engine(const EngineSetting& setting) {
    return std::make_unique<Conservative>(setting);
}

}  // namespace lazywarp::detail
