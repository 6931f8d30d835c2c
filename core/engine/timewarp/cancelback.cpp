#include "core/engine/timewarp/cancelback.hpp"

#include "core/engine/parallel/rounds.hpp"

namespace lazywarp::detail {

std::size_t Cancelback::room(const Scheduler::Usage& usage) const {
    return std::min(left_of(working_limit(), usage.bytes), left_of(ceiling_, usage.history_weight));
}

void Cancelback::report(gvt::Status& status) {
    const Scheduler::Usage usage = scheduler_.usage();
    if (usage.bytes - usage.history_bytes > memory_limit_ / 4 * 3) {
        status.ranks |= bit_of(static_cast<std::uint32_t>(rank_));
    }
    reported_bytes_ = usage.bytes;
    if (usage.bytes > memory_limit_) status.flags |= RoundFlag::over_limit;
    if (usage.history_weight > 0) status.flags |= RoundFlag::speculating;
}

bool Cancelback::on_round(const gvt::Status& round) {
    const std::size_t least_ceiling = memory_limit_ / 32;
    const bool was_paused = std::exchange(paused_, is_set(round, RoundFlag::over_limit));
    const Scheduler::Usage usage = scheduler_.usage();
    if (paused_ && was_paused && !round.sent && !is_set(round, RoundFlag::speculating)) {
        if (reported_bytes_ > memory_limit_)
            fault_ = memory_fault(rank_, reported_bytes_, memory_limit_, round.gvt().time);
        return true;
    }

    bool undone = false;
    if (paused_) {
        undone = scheduler_.undo_all();
    } else if (usage.bytes > alarm_level()) {
        undone = scheduler_.undo_latest([](const EventId&) { return true; });
    } else if (round.ranks != 0 && usage.history_weight > least_ceiling) {
        undone = scheduler_.undo_latest([&](const EventId& child) {
            return (round.ranks & bit_of(placement_.rank_of(child.target))) != 0;
        });
    }
    if (undone) ++counters_[&Summary::cancelbacks];

    if (paused_) {
        ceiling_ = 0;
    } else if (undone) {
        ceiling_ = std::max(scheduler_.usage().history_weight, std::min(ceiling_, least_ceiling));
    } else if (!was_paused && (round.ranks == 0 || ceiling_ < least_ceiling) &&
               ceiling_ < std::size_t{1} << 60) {
        ceiling_ += ceiling_ / 64 + least_ceiling / 8;
    }
    return false;
}

}  // namespace lazywarp::detail
