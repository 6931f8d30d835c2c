#include "comm/invariant.hpp"
#include "core/engine/conservative/channel_clocks.hpp"
#include "core/engine/forward_runner.hpp"
#include "core/engine/pace.hpp"
#include "core/engine/parallel/courier.hpp"
#include "core/engine/parallel/rounds.hpp"
#include "core/engine/parallel/waiting.hpp"

namespace lazywarp::detail {
namespace {

/// The conservative baselines of Fujimoto (1989, 5.1). A rank runs an event only when no earlier one can
/// arrive.
///
/// Blocked ranks ask for GVT rounds. One that finds nothing in flight and no rank running has found a
/// deadlock, and tells each rank how early the others can act, which frees at least the earliest event. With
/// null messages, a blocked rank first tells the others how early it can act itself; without lookahead, those
/// would only creep.
class Conservative final : public Engine, public ForwardHooks, private gvt::Participant {
public:
    explicit Conservative(const EngineSetting& setting)
        : transport_(setting.transport),
          placement_(setting.kernel.objects.placement()),
          ledger_(setting.kernel.ledger),
          counters_(setting.counters),
          supervisor_(setting.supervisor),
          lookahead_(setting.lookahead),
          sends_nulls_(setting.options.kind == EngineKind::null_message && lookahead_ > 0),
          rounds_(transport_, setting.kernel.ledger, counters_, setting.supervisor),
          mattern_(transport_, *this),
          courier_(setting, mattern_),
          runner_(setting, true),
          channels_(transport_) {}

    void seed(const Event& event) override {
        if (!send_away(event, 0)) runner_.deliver(event);
    }

    Ending run(Time end) override {
        end_ = end;
        phase_ = Phase::running;
        cut_ = Key::never();
        for (Waiting waiting(transport_, counters_.idle_seconds); phase_ != Phase::finished;) {
            courier_.receive(*this);
            if (const auto round = mattern_.poll()) on_round(*round);
            if (phase_ == Phase::finished) break;
            if (run_batch() > 0) {
                waiting.reset();
            } else {
                block(waiting);
            }
            if (courier_.awaits_round() || supervisor_.awaits_round(now_)) mattern_.request();
        }
        return runner_.ending();
    }

    void for_each_pending(const std::function<void(const Event&)>& visit) override {
        runner_.calendar().for_each(visit);
    }

    // From other ranks.
    void deliver(const Event& event) {
        LW_INVARIANT(!(event < runner_.latest()), "a conservative engine meets no straggler");
        channels_.count_received(placement_.rank_of(event.sender), tag_of(event));
        runner_.deliver(event);
    }
    void take_null_message(int source, ByteView message) {
        channels_.receive(static_cast<std::size_t>(source), message);
    }

    bool send_away(const Event& event, Time /*now*/) {
        if (placement_.is_local(event.target)) return false;
        // Its target may answer, which the last recovery did not reckon with.
        const Clock answer = reach_of(Clock::of(event));
        earliest_answer_ = std::min(earliest_answer_, answer);
        recovered_ = std::min(recovered_, answer);
        runner_.hold_before(safe_bound());
        channels_.count_sent(placement_.rank_of(event.target), tag_of(event));
        courier_.send(event, event.time);
        return true;
    }

private:
    /// Ranks commit at their own pace. So to stop at one cut they first freeze, and then catch up with the
    /// foremost.
    enum class Phase : std::uint8_t { running, frozen, catching_up, failing, finished };

    Clock reach_of(const Clock& clock) const { return detail::reach_of(clock, lookahead_); }

    Key safe_bound() const {
        const Clock safe = std::max(promised_, recovered_);
        return std::min({Key{safe.time, safe.depth, 0, 0}, cut_, start_of(end_)});
    }

    bool can_run() {
        return (phase_ == Phase::running || phase_ == Phase::catching_up) && runner_.can_run(safe_bound());
    }

    std::size_t run_batch() {
        if (!can_run()) {
            // The promise goes out even if a newer one from the others is waiting. Else the ranks end up
            // taking turns.
            promise();
            promised_ = channels_.earliest_arrival();
            if (!can_run()) return 0;
        }
        if (courier_.room() == 0) {
            courier_.flush();
            return 0;
        }
        now_ = supervisor_.seconds();
        const std::size_t count = runner_.run(pace_.events(), safe_bound(), *this);
        pace_.observe(count, supervisor_.seconds() - now_);
        runner_.tidy();
        // A rank that promised only when blocked would keep the others waiting for all of a long stretch.
        if (sends_nulls_ && runner_.next().time > promised_at_ + lookahead_) promise();
        return count;
    }

    void promise() {
        courier_.flush();
        if (sends_nulls_ && !runner_.fault()) {
            const Clock earliest = std::min(Clock::of(runner_.next()), std::max(promised_, recovered_));
            promised_at_ = runner_.next().time;
            const bool has_objects = placement_.local_count() > 0;
            counters_[&Summary::null_messages] += channels_.promise(
                std::min(reach_of(has_objects ? std::min(earliest, Clock{end_, 0}) : Clock::of(no_event)),
                         Clock{ledger_.stop(), 0}));
        }
    }

    void block(Waiting& waiting) {
        constexpr double null_message_patience = 200e-6;
        if (!sends_nulls_ || waiting.seconds() > null_message_patience) mattern_.request();
        waiting.idle();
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
            const Key others = reported_ == round.minimum ? round.runner_up : round.minimum;
            recovered_ = std::min(reach_of(Clock::of(others)), earliest_answer_);
            ++counters_[&Summary::deadlocks];
        }
    }

    void on_cut() override { courier_.on_cut(); }
    void on_repeat() override {}

    gvt::Status status() override {
        reported_ = runner_.next();
        earliest_answer_ = Clock::of(Key::never());
        gvt::Status status =
            rounds_.status(reported_, runner_.fault() ? &*runner_.fault() : nullptr, ledger_.has_queues());
        status.latest = runner_.latest();
        if (can_run()) status.flags |= RoundFlag::running;
        status.flags |= courier_.flags();
        return status;
    }

    comm::Transport& transport_;
    const Placement& placement_;
    const Ledger& ledger_;
    Counters& counters_;
    Supervisor& supervisor_;
    Time end_ = 0;
    Time promised_at_ = 0;
    Time lookahead_;
    bool sends_nulls_;
    Rounds rounds_;
    gvt::Mattern mattern_;
    Courier courier_;
    ForwardRunner runner_;
    ChannelClocks channels_;
    Pace pace_{50e-6, 256};
    double now_ = 0;

    // Two bounds on what can still arrive; the later one counts.
    Clock promised_{0, 0};
    Clock recovered_{0, 0};
    Clock earliest_answer_ = Clock::of(Key::never());  // to what was sent since the last report
    Key reported_ = Key::never();

    Phase phase_ = Phase::running;
    /// Where the ranks are to stop, once they are catching up.
    Key cut_ = Key::never();
};

}  // namespace

std::unique_ptr<Engine> make_conservative_engine(const EngineSetting& setting) {
    return std::make_unique<Conservative>(setting);
}

}  // namespace lazywarp::detail
