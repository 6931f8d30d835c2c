#include "core/engine/memory_limit.hpp"
#include "core/engine/parallel/rounds.hpp"
#include "core/engine/parallel/waiting.hpp"
#include "core/engine/synchronous/shard.hpp"

namespace lazywarp::detail {
namespace {

/// SyncSim and simglobal (Prasad and Cao 2003, sections 3 and 4). In each cycle the ranks run the r earliest
/// events of all, and then exchange what those sent until nothing is in flight. The GVT is the earliest key.
class Synchronous final : public Engine, private gvt::Participant {
public:
    explicit Synchronous(const EngineSetting& setting)
        : transport_(setting.transport),
          counters_(setting.counters),
          memory_limit_(setting.memory_limit),
          rounds_(transport_, setting.kernel.ledger, counters_, setting.supervisor),
          mattern_(transport_, *this),
          courier_(setting, mattern_),
          shard_(setting, courier_, setting.options.kind == EngineKind::syncsim) {}

    void seed(const Event& event) override {
        shard_.send(event);
        shard_.finish_local_mail();
    }

    Ending run(Time end) override {
        end_ = end;
        gvt::Status cycle = exchange();
        while (cycle.gvt().time < end_ && !cycle.failure_is_final() &&
               !is_set(cycle, RoundFlag::interrupted)) {
            if (is_set(cycle, RoundFlag::over_limit)) {
                if (shard_.undo_all()) ++counters_[&Summary::cancelbacks];
                most_ = 1;
                if (is_set(cycle = exchange(), RoundFlag::over_limit)) return end_for_memory(cycle);
            }
            simulate_earliest(cycle);
            cycle = exchange();
        }
        if (cycle.failure_is_final()) {
            const Fault* failure = shard_.histories().earliest_failure();
            return {cycle.gvt(), failure != nullptr ? std::optional(*failure) : std::nullopt};
        }
        shard_.undo_all();
        shard_.purge(exchange().gvt(), true);
        return {shard_.queue().earliest(), std::nullopt};
    }

    void for_each_pending(const std::function<void(const Event&)>& visit) override {
        shard_.queue().erase_if([&](const Event& event) { return visit(event), false; });
    }

private:
    void simulate_earliest(const gvt::Status& cycle) {
        // Where speculation piles up behind a slow GVT, the cycles shrink until it has drained.
        most_ = is_set(cycle, RoundFlag::backlogged) ? std::max<std::size_t>(most_ / 4, 1)
                                                     : std::min(2 * most_, shard_.queue().batch());
        const auto share = shard_.queue().take_earliest(end_, most_, std::exchange(wasted_, 0));
        rolled_back_before_ = counters_[&Summary::rolled_back];
        for (const Event& event : share) shard_.histories().prefetch(event.target);
        for (const Event& event : share) wasted_ += shard_.simulate(event) ? 0U : 1U;
    }

    gvt::Status exchange() {
        std::optional<gvt::Status> round;
        for (Waiting waiting(transport_, counters_.idle_seconds); !round || round->sent;) {
            courier_.receive(shard_);
            shard_.finish_local_mail();
            courier_.flush();
            mattern_.request();
            round = mattern_.poll();
            if (round) courier_.on_round(*round);
            if (!round) waiting.idle();
        }
        wasted_ += counters_[&Summary::rolled_back] -
                   std::exchange(rolled_back_before_, counters_[&Summary::rolled_back]);
        gvt_ = round->gvt();
        counters_.raise(&Summary::peak_memory_bytes, shard_.bytes());
        shard_.histories().commit_before(gvt_);
        counters_[&Summary::most_backups] = shard_.histories().deepest();
        rounds_.finish(*round, shard_.bytes());
        shard_.purge(gvt_, false);
        return *round;
    }

    Ending end_for_memory(const gvt::Status& cycle) const {
        if (shard_.bytes() <= memory_limit_) return {cycle.gvt(), std::nullopt};
        return {cycle.gvt(),
                memory_fault(transport_.rank(), shard_.bytes(), memory_limit_, cycle.gvt().time)};
    }

    void on_cut() override { courier_.on_cut(); }
    void on_repeat() override { courier_.on_repeat(); }

    gvt::Status status() override {
        const ObjectHistories& histories = shard_.histories();
        if (shard_.bytes() > memory_limit_) {
            shard_.purge(gvt_, true);
            shard_.finish_local_mail();
        }
        gvt::Status status = rounds_.status(shard_.queue().earliest(), histories.earliest_failure(),
                                            histories.may_print(), histories.earliest_stop());
        if (shard_.bytes() > memory_limit_) status.flags |= RoundFlag::over_limit;
        const std::size_t room = left_of(memory_limit_, shard_.bytes() - histories.bytes());
        if (histories.size() > 16 * shard_.queue().batch() || histories.bytes() > room / 2)
            status.flags |= RoundFlag::backlogged;
        status.flags |= courier_.flags();
        return status;
    }

    comm::Transport& transport_;
    Counters& counters_;
    Time end_ = 0;
    std::size_t memory_limit_;
    Rounds rounds_;
    gvt::Mattern mattern_;
    Courier courier_;
    Shard shard_;
    Key gvt_ = Key::first();
    std::size_t most_ = shard_.queue().batch();  // the size of the next cycle
    std::size_t wasted_ = 0;
    std::uint64_t rolled_back_before_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_synchronous_engine(const EngineSetting& setting) {
    return std::make_unique<Synchronous>(setting);
}

}  // namespace lazywarp::detail
