#include "core/run/run_supervisor.hpp"

#include <numeric>

namespace lazywarp::detail {

void RunSupervisor::before_run(std::uint64_t committed_everywhere, std::uint64_t by_sleepers,
                               std::optional<std::size_t> most_resident_bytes) {
    most_resident_bytes_ = most_resident_bytes;
    is_cramped_ = false;
    committed_at_pause_ = committed_everywhere;
    committed_by_sleepers_ = by_sleepers;
    has_advanced_ = false;
    trace_load(seconds());
    is_working_ = crew_.is_member();
    without_core_before_run_ = all_seconds_without_core();
}

void RunSupervisor::after_run() {
    trace_load(seconds());
    seconds_without_core_ = all_seconds_without_core() - without_core_before_run_;
    is_working_ = false;
}

// Asking the host takes time, and only ranks that work together can hold each other up.
double RunSupervisor::all_seconds_without_core() const {
    return is_working_ && job_.blueprint.parts > 1 ? crew_.host_use().seconds_without_core : 0;
}

void RunSupervisor::note_pause(const Effort& all) {
    own_counts_at_pause_ = own_counts();
    all_counts_at_pause_.items += all.items_done;
    all_counts_at_pause_.work += all.work_done;
}

Progress::Counts RunSupervisor::own_counts() const {
    const Blueprint::Goal& goal = job_.blueprint.goal;
    if (goal.items.empty()) return {};
    const Results& measures = services_.ledger.measures();
    return {measures.counted(goal.items), measures.counted(goal.work)};
}

Effort RunSupervisor::effort() const {
    const Progress::Counts counts = own_counts();
    const Counters& counters = services_.counters;
    return {counters.idle_seconds,
            counters.ahead_seconds,
            kernel_.executor.sampler().handler_seconds(),
            counters.state_seconds,
            static_cast<double>(counters[&Summary::rolled_back]),
            static_cast<double>(counters[&Summary::committed_at_once]),
            static_cast<double>(std::reduce(services_.traffic.begin(), services_.traffic.end())),
            static_cast<double>(counters.pending_bytes),
            static_cast<double>(balancer_.samples_wanted()),
            counts.items - own_counts_at_pause_.items,
            counts.work - own_counts_at_pause_.work};
}

void RunSupervisor::note_gvt(Time gvt, std::uint64_t committed, const Effort& effort,
                             std::size_t memory_bytes) {
    const double now = seconds();
    committed += committed_by_sleepers_;
    progress_.show(
        now, gvt, committed,
        {all_counts_at_pause_.items + effort.items_done, all_counts_at_pause_.work + effort.work_done});
    has_advanced_ = committed > committed_at_pause_;
    balancer_.note_round({now, gvt, committed, effort}, crew_.size());
    if (most_resident_bytes_ && now - resident_read_at_ > 0.05) {
        resident_read_at_ = now;
        is_cramped_ = is_cramped_ || crew_.host_use().resident_bytes > *most_resident_bytes_;
    }
    // One rank gets no messages but the sleepers' calls, so its engine does not look for any.
    if (crew_.size() == 1) crew_.poll();
    if (journal_ == nullptr) return;
    if (now - load_traced_at_ > std::max(0.01, now / 500)) trace_load(now);
    journal_->add_round({crew_.rank(), now, std::min(gvt, job_.blueprint.end()),
                         services_.ledger.totals().committed, services_.counters[&Summary::rolled_back],
                         memory_bytes});
}

void RunSupervisor::trace_load(double now) {
    if (journal_ == nullptr) return;
    const double passed = now - std::exchange(load_traced_at_, now);
    const double idle = services_.counters.idle_seconds;
    if (is_working_) busy_seconds_ += std::max(passed - (idle - idle_seconds_traced_), 0.0);
    idle_seconds_traced_ = idle;
    journal_->add_load({crew_.rank(), now, busy_seconds_, kernel_.objects.placement().local_count()});
}

}  // namespace lazywarp::detail
