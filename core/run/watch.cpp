#include "core/run/watch.hpp"

namespace lazywarp::detail {

void Watch::note_gvt(Time gvt, std::uint64_t committed_everywhere, std::size_t memory_bytes) {
    const double now = seconds();
    progress_.show(now, gvt, committed_everywhere);
    has_advanced_ = committed_everywhere > committed_at_pause_;
    if (journal_ == nullptr) return;
    journal_->add_round({transport_.rank(), now, std::min(gvt, end_), ledger_.totals().committed,
                         counters_[&Summary::rolled_back], memory_bytes});
}

}  // namespace lazywarp::detail
