#include "core/engine/engine.hpp"

#include <fmt/core.h>

#include <cmath>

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
    remote_events += other.remote_events;
    idle_seconds += other.idle_seconds;
    memory_stall_seconds += other.memory_stall_seconds;
    gvt_rounds = std::max(gvt_rounds, other.gvt_rounds);
    peak_memory_bytes = std::max(peak_memory_bytes, other.peak_memory_bytes);
}

void Rank::note_gvt(Time gvt, std::uint64_t committed_everywhere, std::size_t memory_bytes) {
    const double now = seconds();
    progress.show(now, gvt, committed_everywhere);
    if (journal == nullptr) return;
    journal->add_round({transport.rank(), now, std::min(gvt, end), ledger.totals().committed,
                        counters.rolled_back, memory_bytes});
}

Fault Rank::memory_fault(std::size_t bytes, Time time) const {
    return {fmt::format("the model's pending events need {} on rank {} by time {:g}, but --memory is {}",
                        format_size(bytes), transport.rank(), time, format_size(memory_limit))};
}

std::string format_size(std::size_t bytes) {
    double size = static_cast<double>(bytes) / 1024;
    const char* unit = "KMGT";
    for (; size >= 1024 && unit[1] != '\0'; ++unit) size /= 1024;
    return fmt::format("{:g}{}", std::ceil(size * 10) / 10, *unit);
}

}  // namespace lazywarp::detail
