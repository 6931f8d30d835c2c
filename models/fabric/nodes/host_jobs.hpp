#pragma once

#include "models/fabric/nodes/collective_runner.hpp"
#include "models/fabric/nodes/events.hpp"
#include "models/fabric/nodes/schedule_runner.hpp"

namespace lazywarp::fabric {

/// A host's share of the workload. It runs its parts, and reports the jobs that it leads.
///
/// A job ends with the last of its hosts, which no host can tell alone. So each tells the leader when it was
/// done, by an event that takes no packet.
class HostJobs {
public:
    /// Sends the `JobStart` of each of the host's jobs.
    static void await_starts(Context& ctx);
    void start(Context& ctx, Flows& flows, JobStart start);

    /// For the packet that has completed a flow to this host.
    void take_message(Context& ctx, Flows& flows, const Packet& data);
    /// For the acknowledgement that has completed a flow from this host.
    void end_send(Context& ctx, Flows& flows, const Packet& ack);
    void end_calc(Context& ctx, Flows& flows, CalcEnd calc);
    void take_notice(const PartDone& notice);

    void finish(Report& report, const Flows& flows) const;

    LW_MEMBERS(collectives_, schedule_, has_told_of_schedule_, led_)

private:
    struct Progress {
        std::uint64_t hosts_done = 0;
        Time latest = 0;
    };

    void tell_if_schedule_is_done(Context& ctx);

    CollectiveRunner collectives_;
    /// From the start of the schedule, if there is one.
    std::optional<ScheduleRunner> schedule_;
    bool has_told_of_schedule_ = false;
    /// By job.
    std::map<std::uint64_t, Progress> led_;
};

/// The links from hosts to the leaders of their jobs, and the notes on jobs that do not finish.
void declare_jobs(Model& model, const Network& network);

}  // namespace lazywarp::fabric
