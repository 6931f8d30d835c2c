#include "core/engine/engine.hpp"

#include <fmt/core.h>

#include <cmath>

#include "core/engine/round_flags.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp::detail {

void Counters::fold(const Counters& other) {
    ordinary_migrations += other.ordinary_migrations;
    aggressive_migrations += other.aggressive_migrations;
    stale_meetings += other.stale_meetings;
    rolled_back += other.rolled_back;
    rollbacks += other.rollbacks;
    cancelled_rma += other.cancelled_rma;
    cancelled_messages += other.cancelled_messages;
    children_kept += other.children_kept;
    cancelbacks += other.cancelbacks;
    null_messages += other.null_messages;
    deadlocks = std::max(deadlocks, other.deadlocks);
    most_backups = std::max(most_backups, other.most_backups);
    remote_events += other.remote_events;
    idle_seconds += other.idle_seconds;
    memory_stall_seconds += other.memory_stall_seconds;
    gvt_rounds = std::max(gvt_rounds, other.gvt_rounds);
    peak_memory_bytes = std::max(peak_memory_bytes, other.peak_memory_bytes);
}

void Rank::note_gvt(Time gvt, std::uint64_t committed_everywhere, std::size_t memory_bytes) {
    const double now = seconds();
    progress.show(now, gvt, committed_everywhere);
    has_advanced = committed_everywhere > committed_at_pause;
    if (journal == nullptr) return;
    journal->add_round({transport.rank(), now, std::min(gvt, end), ledger.totals().committed,
                        counters.rolled_back, memory_bytes});
}

gvt::Status Rank::status(const Key& minimum, const Fault* failure, bool has_effects) const {
    return {.minimum = minimum,
            .failure = failure != nullptr ? failure->key : Key::never(),
            .committed = ledger.totals().committed,
            .flags = (has_effects ? RoundFlag::has_effects : 0) |
                     (is_interrupted(seconds()) ? RoundFlag::interrupted : 0)};
}

void Rank::finish_round(const gvt::Status& round, std::size_t memory_bytes) {
    ++counters.gvt_rounds;
    if (is_set(round, RoundFlag::has_effects)) ledger.print_all(transport, round.gvt());
    note_gvt(round.gvt().time, round.committed, memory_bytes);
}

void Waiting::idle() {
    const double before = last_.value_or(rank_.seconds());
    rank_.transport.idle(seconds_);
    last_ = rank_.seconds();
    seconds_ += *last_ - before;
    rank_.counters.idle_seconds += *last_ - before;
}

std::unique_ptr<Engine> make_engine(Rank& rank) {
    switch (rank.options.engine) {
    case EngineKind::timewarp:
        return make_timewarp_engine(rank);
    case EngineKind::syncsim:
    case EngineKind::simglobal:
        return make_synchronous_engine(rank);
    case EngineKind::null_message:
    case EngineKind::deadlock_recovery:
        return make_conservative_engine(rank);
    default:
        return make_sequential_engine(rank);
    }
}

Fault Rank::memory_fault(std::size_t bytes, Time time) const {
    return {fmt::format("the model's pending events need {} on rank {} by time {:g}, but --memory is {}",
                        format_size(bytes), transport.rank(), time, format_size(memory_limit))};
}

}  // namespace lazywarp::detail
