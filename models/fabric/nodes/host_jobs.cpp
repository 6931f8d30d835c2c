#include "models/fabric/nodes/host_jobs.hpp"

#include <cmath>

namespace lazywarp::fabric {
namespace {

const Workload& workload_of(const Scope& scope) { return *scope.config<Network>().traffic.workload(); }

void tell_leader(Context& ctx, std::uint32_t job, Time done) {
    const Workload& workload = workload_of(ctx);
    ctx.send(workload.jobs()[job].leader(), workload.notice_delay(), PartDone{job, done});
}

/// `time` is NaN for a job that has not finished. The bandwidths are in bytes for each nanosecond, or GB/s.
void report_job(Report& report, std::uint32_t index, const Job& job, Time time) {
    constexpr double undefined = std::numeric_limits<double>::quiet_NaN();
    const std::uint64_t bytes = job.collective ? job.collective->bytes : 0;
    const double algorithm_bandwidth = job.collective ? static_cast<double>(bytes) / time : undefined;
    const double bus_bandwidth =
        job.collective ? algorithm_bandwidth * job.collective->bus_factor() : undefined;
    report.record("jobs", {{"job", index},
                           {"collective", job.collective ? job.collective->name() : "schedule"},
                           {"hosts", job.hosts.size()},
                           {"first_host", job.leader()},
                           {"bytes", bytes},
                           {"start", job.start},
                           {"job_time", time},
                           {"algorithm_bandwidth", algorithm_bandwidth},
                           {"bus_bandwidth", bus_bandwidth}});

    // An unfinished job adds no observation, but the results are there even if no job has finished.
    const bool is_finished = !std::isnan(time);
    const auto observe = [&](const char* name, double value) {
        report.mean(name, is_finished ? value : 0, is_finished ? 1 : 0);
    };
    report.sum("jobs", 1);
    report.sum("jobs_finished", is_finished ? 1 : 0);
    report.maximum("job_time_max", is_finished ? time : 0);
    observe("job_time", time);
    if (!job.collective) return;
    observe("algorithm_bandwidth", algorithm_bandwidth);
    observe("bus_bandwidth", bus_bandwidth);
}

}  // namespace

void HostJobs::await_starts(Context& ctx) {
    const Workload& workload = workload_of(ctx);
    for (const Part& part : workload.parts_of(ctx.self()))
        ctx.send_at(ctx.self(), workload.jobs()[part.job].start, JobStart{part.job});
}

void HostJobs::start(Context& ctx, Flows& flows, JobStart start) {
    const Workload& workload = workload_of(ctx);
    const Part& part = workload.part_in(start.job, ctx.self());
    if (!workload.has_schedule()) return collectives_.start(ctx, flows, part);
    schedule_ = ScheduleRunner{};
    schedule_->start(ctx, flows, part.rank);
    tell_if_schedule_is_done(ctx);
}

void HostJobs::take_message(Context& ctx, Flows& flows, const Packet& data) {
    if (schedule_) {
        schedule_->take_message(ctx, flows, data.source, data.serial);
        tell_if_schedule_is_done(ctx);
    } else if (const auto ended_job = collectives_.take_message(ctx, flows, data.serial)) {
        tell_leader(ctx, *ended_job, ctx.now());
    }
}

void HostJobs::end_send(Context& ctx, Flows& flows, const Packet& ack) {
    if (!schedule_) return CollectiveRunner::end_send(ctx, flows, ack.source, ack.serial);
    schedule_->end_send(ctx, flows, ack.flow_key());
    tell_if_schedule_is_done(ctx);
}

void HostJobs::end_calc(Context& ctx, Flows& flows, CalcEnd calc) {
    schedule_->end_calc(ctx, flows, calc.operation);
    tell_if_schedule_is_done(ctx);
}

void HostJobs::tell_if_schedule_is_done(Context& ctx) {
    if (has_told_of_schedule_ || !schedule_->is_done()) return;
    has_told_of_schedule_ = true;
    tell_leader(ctx, 0, schedule_->last_work());
}

void HostJobs::take_notice(const PartDone& notice) {
    Progress& progress = led_[notice.job];
    ++progress.hosts_done;
    progress.latest = std::max(progress.latest, notice.time);
}

void HostJobs::finish(Report& report, const Flows& flows) const {
    const Workload& workload = workload_of(report);
    if (schedule_) report.submit(schedule_->state_at_end(workload, flows));
    for (const Part& part : workload.parts_of(report.self())) {
        const Job& job = workload.jobs()[part.job];
        if (job.leader() != report.self()) continue;
        const auto found = led_.find(part.job);
        const bool is_finished = found != led_.end() && found->second.hosts_done == job.hosts.size();
        report_job(report, part.job, job,
                   is_finished ? found->second.latest - job.start : std::numeric_limits<Time>::quiet_NaN());
    }
}

void declare_jobs(Model& model, const Network& network) {
    const Workload& workload = *network.traffic.workload();
    model.link([&workload](ObjectId host) {
        std::vector<Model::Link> links;
        for (const Part& part : workload.parts_of(host)) {
            const NodeId leader = workload.jobs()[part.job].leader();
            if (leader != host) links.push_back({leader, workload.notice_delay()});
        }
        return links;
    });
    model.conclude<RankAtEnd>([&workload](const auto& ranks, const auto& results) {
        return diagnose_jobs(workload, ranks, results);
    });
}

}  // namespace lazywarp::fabric
