#include "core/engine/round_flags.hpp"
#include "core/engine/synchronous/shard.hpp"

namespace lazywarp::detail {
namespace {

/// SyncSim and simglobal (Prasad and Cao 2003, sections 3 and 4). In each cycle the ranks run the r earliest
/// events of all, and then exchange what those sent until nothing is in flight. The GVT is the earliest key.
class Synchronous final : public Engine, private gvt::Participant {
public:
    Synchronous(Rank& rank, bool single_backup)
        : rank_(rank),
          mattern_(rank.transport, *this),
          courier_(rank, mattern_),
          shard_(rank, courier_, single_backup) {}

    void seed(const Event& event) override {
        shard_.send(event);
        shard_.finish_local_mail();
    }

    Ending run() override {
        gvt::Status cycle = exchange();
        while (cycle.gvt().time < rank_.end && !cycle.failure_is_final() &&
               !is_set(cycle, RoundFlag::interrupted)) {
            if (is_set(cycle, RoundFlag::over_limit)) {
                if (shard_.undo_all()) ++rank_.counters.cancelbacks;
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
        most_ = cycle.ranks != 0 ? std::max<std::size_t>(most_ / 4, 1)
                                 : std::min(2 * most_, shard_.queue().batch());
        const auto share = shard_.queue().take_earliest(rank_.end, most_, std::exchange(wasted_, 0));
        rolled_back_before_ = rank_.counters.rolled_back;
        for (const Event& event : share) shard_.histories().prefetch(event.target);
        for (const Event& event : share) wasted_ += shard_.simulate(event) ? 0U : 1U;
    }

    gvt::Status exchange() {
        std::optional<gvt::Status> round;
        for (Waiting waiting(rank_); !round || round->sent;) {
            courier_.receive(shard_);
            shard_.finish_local_mail();
            courier_.flush();
            mattern_.request();
            round = mattern_.poll();
            if (round) courier_.on_round();
            if (!round) waiting.idle();
        }
        wasted_ +=
            rank_.counters.rolled_back - std::exchange(rolled_back_before_, rank_.counters.rolled_back);
        gvt_ = round->gvt();
        rank_.note_memory(shard_.bytes());
        shard_.histories().commit_before(gvt_);
        rank_.counters.most_backups = shard_.histories().deepest();
        rank_.finish_round(*round, shard_.bytes());
        shard_.purge(gvt_, false);
        return *round;
    }

    Ending end_for_memory(const gvt::Status& cycle) const {
        if (shard_.bytes() <= rank_.memory_limit) return {cycle.gvt(), std::nullopt};
        return {cycle.gvt(), rank_.memory_fault(shard_.bytes(), cycle.gvt().time)};
    }

    void on_cut() override { courier_.on_cut(); }
    void on_repeat() override { courier_.on_repeat(); }

    gvt::Status status() override {
        const ObjectHistories& histories = shard_.histories();
        if (shard_.bytes() > rank_.memory_limit) {
            shard_.purge(gvt_, true);
            shard_.finish_local_mail();
        }
        gvt::Status status =
            rank_.status(shard_.queue().earliest(), histories.earliest_failure(), histories.has_effects());
        if (shard_.bytes() > rank_.memory_limit) status.flags |= RoundFlag::over_limit;
        const std::size_t room = left_of(rank_.memory_limit, shard_.bytes() - histories.bytes());
        if (histories.size() > 16 * shard_.queue().batch() || histories.bytes() > room / 2) status.ranks = 1;
        return status;
    }

    Rank& rank_;
    gvt::Mattern mattern_;
    Courier courier_;
    Shard shard_;
    Key gvt_ = Key::first();
    std::size_t most_ = shard_.queue().batch();  // the size of the next cycle
    std::size_t wasted_ = 0;
    std::uint64_t rolled_back_before_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_synchronous_engine(Rank& rank) {
    return std::make_unique<Synchronous>(rank, rank.options.engine == EngineKind::syncsim);
}

}  // namespace lazywarp::detail
