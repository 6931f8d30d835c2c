#include "core/run/run_supervisor.hpp"

#include <algorithm>
#include <numeric>

namespace lazywarp::detail {

void RunSupervisor::start_clock() {
    clock_origin_ = crew_.seconds();
    clock_stopped_at_ = clock_origin_;
}

void RunSupervisor::before_step(Time until) {
    step_end_ = until;
    clock_origin_ += crew_.seconds() - clock_stopped_at_;
}

void RunSupervisor::before_run(std::uint64_t committed_everywhere, std::uint64_t by_sleepers,
                               std::optional<std::size_t> most_resident_bytes) {
    most_resident_bytes_ = most_resident_bytes;
    has_outgrown_host_ = false;
    committed_at_pause_ = committed_everywhere;
    committed_by_sleepers_ = by_sleepers;
    has_advanced_ = false;
    load_tracer_.add_row(seconds(), is_working_);
    is_working_ = crew_.is_member();
    seconds_without_core_before_run_ = total_seconds_without_core();
}

void RunSupervisor::after_run() {
    load_tracer_.add_row(seconds(), is_working_);
    seconds_without_core_ = total_seconds_without_core() - seconds_without_core_before_run_;
    is_working_ = false;
}

// Asking the host takes time, and only ranks that work together can hold each other up.
double RunSupervisor::total_seconds_without_core() const {
    if (!is_working_ || job_.blueprint.parts == 1) return 0;
    return crew_.host_use().seconds_without_core;
}

void RunSupervisor::note_pause(const Effort& all) {
    own_counts_at_pause_ = own_goal_counts();
    all_counts_at_pause_.items += all.items_done;
    all_counts_at_pause_.work += all.work_done;
}

/// What the model has counted for the progress line on this rank, over the whole run.
Progress::Counts RunSupervisor::own_goal_counts() const {
    const Blueprint::Goal& goal = job_.blueprint.goal;
    if (goal.items.empty()) return {};
    const Results& measures = services_.ledger.measures();
    return {measures.counted(goal.items), measures.counted(goal.work)};
}

Effort RunSupervisor::effort() const {
    const Progress::Counts counts = own_goal_counts();
    const Counters& counters = services_.counters;
    const std::uint64_t remote_events = std::reduce(services_.traffic.begin(), services_.traffic.end());
    return {.idle_seconds = counters.idle_seconds,
            .ahead_seconds = counters.ahead_seconds,
            .handler_seconds = kernel_.executor.sampler().handler_seconds(),
            .state_seconds = counters.state_seconds,
            .rolled_back = static_cast<double>(counters[&Summary::rolled_back]),
            .committed_at_once = static_cast<double>(counters[&Summary::committed_at_once]),
            .remote_events = static_cast<double>(remote_events),
            .pending_bytes = static_cast<double>(counters.pending_bytes),
            .samples_wanted = static_cast<double>(balancer_.samples_wanted()),
            .items_done = counts.items - own_counts_at_pause_.items,
            .work_done = counts.work - own_counts_at_pause_.work};
}

void RunSupervisor::note_gvt(Time gvt, std::uint64_t committed, const Effort& effort,
                             std::size_t memory_bytes) {
    const double now = seconds();
    const std::uint64_t committed_everywhere = committed + committed_by_sleepers_;
    const Progress::Counts counts{all_counts_at_pause_.items + effort.items_done,
                                  all_counts_at_pause_.work + effort.work_done};
    progress_.show(now, gvt, committed_everywhere, counts);
    has_advanced_ = committed_everywhere > committed_at_pause_;
    balancer_.note_round({now, gvt, committed_everywhere, effort}, crew_.size());
    if (most_resident_bytes_) check_resident_memory(now);
    // One rank gets no messages but the sleepers' calls, so its engine does not look for any.
    if (crew_.size() == 1) crew_.poll();

    if (journal_ == nullptr) return;
    if (load_tracer_.is_due(now)) load_tracer_.add_row(now, is_working_);
    journal_->add_round({crew_.rank(), now, std::min(gvt, job_.blueprint.end()),
                         services_.ledger.totals().committed, services_.counters[&Summary::rolled_back],
                         memory_bytes});
}

void RunSupervisor::check_resident_memory(double now) {
    // Asking the host takes time, but objects must not be able to grow by much between two checks.
    constexpr double check_interval = 0.05;

    if (has_outgrown_host_ || now - memory_checked_at_ <= check_interval) return;
    memory_checked_at_ = now;
    has_outgrown_host_ = crew_.host_use().resident_bytes > *most_resident_bytes_;
}

}  // namespace lazywarp::detail
