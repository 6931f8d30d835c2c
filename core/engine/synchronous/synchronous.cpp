#include <algorithm>
#include <memory>
#include <optional>
#include <span>

#include "core/engine/engine.hpp"
#include "core/engine/memory_limit.hpp"
#include "core/engine/parallel/courier.hpp"
#include "core/engine/parallel/idle_timer.hpp"
#include "core/engine/parallel/rounds.hpp"
#include "core/engine/synchronous/cycle_worker.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp::detail {
namespace {

/// SyncSim and simglobal (Prasad and Cao 2003, sections 3 and 4), which are optimistic but proceed in
/// lockstep.
///
/// In each *cycle* the ranks take the r earliest events of the whole simulation from the `GlobalQueue`, and
/// run them (`CycleWorker`). They then exchange what those events sent and voided, until a GVT round finds
/// nothing in flight. The GVT is then the earliest key in the queue, and all events before it are committed.
class Synchronous final : public Engine, private gvt::Participant {
public:
    explicit Synchronous(const EngineSetting& setting)
        : transport_(setting.transport),
          counters_(setting.counters),
          log_(setting.log),
          memory_limit_(setting.memory_limit),
          rounds_(setting),
          mattern_(transport_, *this),
          courier_(setting, mattern_),
          worker_(setting, courier_) {}

    void seed(const Event& event) override {
        worker_.send(event);
        worker_.finish_local_mail();
    }

    Ending run(Time end) override {
        end_ = end;
        gvt::Status round = exchange_and_commit();
        while (!is_last(round)) {
            if (is_set(round, RoundFlag::over_limit)) {
                cancel_back();
                round = exchange_and_commit();
                if (is_set(round, RoundFlag::over_limit)) return end_for_memory(round);
            }
            simulate_earliest(round);
            round = exchange_and_commit();
        }
        if (round.failure_is_final()) return end_for_failure(round);
        return end_at_cut();
    }

    void for_each_pending(const std::function<void(const Event&)>& visit) override {
        // The queue can be walked only by way of `erase_if`.
        worker_.queue().erase_if([&](const Event& event) {
            visit(event);
            return false;
        });
    }

private:
    /// A rank is *backlogged* if it has this many batches of uncommitted events, which means that the cycles
    /// run far ahead of the GVT. A lower number would cut cycles short that waste little.
    static constexpr std::size_t batches_in_a_backlog = 16;
    /// Cycles shrink by this factor under a backlog. They only double afterwards, so a backlog drains faster
    /// than it builds up.
    static constexpr std::size_t shrinkage_under_backlog = 4;

    bool is_last(const gvt::Status& round) const {
        return round.gvt().time >= end_ || round.failure_is_final() || is_set(round, RoundFlag::interrupted);
    }

    /// The first half of a cycle.
    void simulate_earliest(const gvt::Status& last_round) {
        resize_cycle(last_round);
        const std::size_t batch = worker_.queue().batch();
        const std::span<const Event> share = worker_.queue().take_earliest(end_, cycle_size_, wasted_);
        log_cycle(share.size(), batch);
        wasted_ = 0;
        rolled_back_before_ = counters_[&Summary::rolled_back];
        for (const Event& event : share) worker_.histories().prefetch(event.target);
        for (const Event& event : share) {
            const bool has_run = worker_.simulate(event);
            if (!has_run) ++wasted_;
        }
    }

    void resize_cycle(const gvt::Status& last_round) {
        if (!is_set(last_round, RoundFlag::backlogged)) {
            cycle_size_ = std::min(2 * cycle_size_, worker_.queue().batch());
            return;
        }
        const std::size_t before = cycle_size_;
        cycle_size_ = std::max<std::size_t>(cycle_size_ / shrinkage_under_backlog, 1);
        if (cycle_size_ != before && transport_.rank() == 0) {
            log_.write(LogCategory::optimism,
                       "uncommitted events pile up on some rank, so a cycle shrinks from {} events to {}",
                       before, cycle_size_);
        }
    }

    void log_cycle(std::size_t own_events, std::size_t batch_before) {
        log_.write(LogCategory::gvt,
                   "a cycle takes up to {} events, of which this rank has {}; rounds follow until nothing is "
                   "in flight",
                   std::min(cycle_size_, batch_before), own_events);
        const std::size_t batch = worker_.queue().batch();
        if (batch != batch_before && transport_.rank() == 0) {
            log_.write(LogCategory::optimism,
                       "the batch changes from {} events to {}, as {} of them were wasted", batch_before,
                       batch, batch > batch_before ? "few" : "many");
        }
    }

    /// The second half of a cycle. Returns the round that has ended it.
    gvt::Status exchange_and_commit() {
        const gvt::Status round = exchange_until_quiet();
        wasted_ += counters_[&Summary::rolled_back] - rolled_back_before_;
        rolled_back_before_ = counters_[&Summary::rolled_back];
        gvt_ = round.gvt();
        counters_.raise(&Summary::peak_memory_bytes, worker_.bytes());
        worker_.histories().commit_before(gvt_);
        counters_[&Summary::most_backups] = worker_.histories().most_backups();
        rounds_.finish(round, worker_.bytes());
        worker_.purge(gvt_, CycleWorker::Purge::if_worthwhile);
        return round;
    }

    /// A voiding that arrives may cause further ones. So rounds follow each other until nothing is sent in
    /// one.
    gvt::Status exchange_until_quiet() {
        IdleTimer idle_timer(transport_, counters_.idle_seconds);
        while (true) {
            courier_.receive(worker_);
            worker_.finish_local_mail();
            courier_.flush();
            mattern_.request();
            const std::optional<gvt::Status> round = mattern_.poll();
            if (!round) {
                idle_timer.idle();
                continue;
            }
            courier_.on_round(*round);
            if (!round->sent) return *round;
        }
    }

    /// Some rank is over --memory. All ranks give up their uncommitted work, and start again with tiny
    /// cycles.
    void cancel_back() {
        if (log_.shows(LogCategory::memory)) {
            log_.write(LogCategory::memory,
                       "some rank is over --memory, so this rank, which uses {} of {}, undoes all of its {} "
                       "uncommitted events",
                       format_size(worker_.bytes()), format_size(memory_limit_), worker_.histories().size());
        }
        const bool has_undone = worker_.undo_all();
        if (has_undone) ++counters_[&Summary::cancelbacks];
        cycle_size_ = 1;
    }

    /// Only the ranks whose own pending events do not fit have a fault to report.
    Ending end_for_memory(const gvt::Status& round) const {
        if (worker_.bytes() <= memory_limit_) return {round.gvt(), std::nullopt};
        return {round.gvt(),
                memory_fault(transport_.rank(), worker_.bytes(), memory_limit_, round.gvt().time)};
    }

    Ending end_for_failure(const gvt::Status& round) {
        const Fault* failure = worker_.histories().earliest_failure();
        if (failure == nullptr) return {round.gvt(), std::nullopt};
        return {round.gvt(), *failure};
    }

    /// Undoes what lies beyond the GVT, and leaves only valid events in the queue.
    Ending end_at_cut() {
        worker_.undo_all();
        const gvt::Status round = exchange_and_commit();
        worker_.purge(round.gvt(), CycleWorker::Purge::always);
        return {worker_.queue().earliest(), std::nullopt};
    }

    // This rank's part in a GVT round.
    void on_cut() override { courier_.on_cut(); }
    void on_repeat() override { courier_.on_repeat(); }

    gvt::Status status() override {
        // Void events must not be the reason why the rank is over its limit.
        if (worker_.bytes() > memory_limit_) {
            worker_.purge(gvt_, CycleWorker::Purge::always);
            worker_.finish_local_mail();
        }
        const ObjectHistories& histories = worker_.histories();
        gvt::Status status = rounds_.status({.earliest_unprocessed = worker_.queue().earliest(),
                                             .failure = histories.earliest_failure(),
                                             .has_output = histories.may_have_output(),
                                             .uncommitted_stop = histories.earliest_stop()});
        if (worker_.bytes() > memory_limit_) status.flags |= RoundFlag::over_limit;
        if (is_backlogged()) status.flags |= RoundFlag::backlogged;
        courier_.add_flags_to(status);
        return status;
    }

    /// Whether the uncommitted events are many, or take half of the memory that the pending ones leave.
    bool is_backlogged() {
        const ObjectHistories& histories = worker_.histories();
        const std::size_t room = remaining(memory_limit_, worker_.bytes() - histories.bytes());
        return histories.size() > batches_in_a_backlog * worker_.queue().batch() ||
               histories.bytes() > room / 2;
    }

    comm::Transport& transport_;
    Counters& counters_;
    const Log& log_;
    std::size_t memory_limit_;
    Rounds rounds_;
    gvt::Mattern mattern_;
    Courier courier_;
    CycleWorker worker_;

    Time end_ = 0;
    Key gvt_ = Key::first();
    /// The most events that a cycle takes. It is the queue's batch, or less after a backlog or a cancelback.
    std::size_t cycle_size_ = worker_.queue().batch();
    /// The events that were void, had to go back to the queue, or were undone, since the last cycle began.
    std::size_t wasted_ = 0;
    /// The count of undone events that `wasted_` already accounts for.
    std::uint64_t rolled_back_before_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_synchronous_engine(const EngineSetting& setting) {
    return std::make_unique<Synchronous>(setting);
}

}  // namespace lazywarp::detail
