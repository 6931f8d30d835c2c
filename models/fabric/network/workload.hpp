#pragma once

#include "models/fabric/network/collective.hpp"
#include "models/fabric/network/schedule.hpp"
#include "models/fabric/network/topology.hpp"

namespace lazywarp::fabric {

/// Hosts that run one collective, or the schedule, together.
struct Job {
    /// Empty for the schedule.
    std::optional<Collective> collective;
    Time start = 0;
    /// By rank.
    std::vector<NodeId> hosts;

    /// The host that learns when each of the others is done, and reports the job.
    NodeId leader() const { return hosts.front(); }
};

/// A host's part in a job.
struct Part {
    std::uint32_t job = 0;
    std::uint32_t rank = 0;
    /// In a collective, the message that this host receives in step s has this serial plus s. Each of a
    /// host's parts has serials of its own.
    std::uint32_t first_serial = 0;
};

/// Traffic whose messages wait for each other: any number of collectives, or one schedule.
class Workload {
public:
    /// It has no jobs yet.
    explicit Workload(const Topology& topology);
    Workload(const Topology& topology, Schedule schedule);

    /// Throws a `BadValue` if a host runs out of serials.
    void add(const Collective& collective, Time start, std::vector<NodeId> hosts);

    const std::vector<Job>& jobs() const { return jobs_; }
    /// In the order of their jobs.
    const std::vector<Part>& parts_of(NodeId host) const { return parts_[host]; }
    const Part& part_in(std::uint32_t job, NodeId host) const;
    /// That to which an incoming message of a collective belongs.
    const Part& part_for(NodeId host, std::uint32_t serial) const;

    bool has_schedule() const { return !schedule_.empty(); }
    const Program& program_of(std::uint64_t rank) const { return schedule_[rank]; }

    /// How long a job's leader takes to learn that a host is done. It is no part of the job's time.
    Time notice_delay() const { return notice_delay_; }
    /// Of all messages that cross the network.
    double total_bytes() const;

private:
    std::vector<Job> jobs_;
    /// By node.
    std::vector<std::vector<Part>> parts_;
    Schedule schedule_;
    Time notice_delay_ = 0;
};

/// From rows of `collective bytes start hosts`.
Workload read_jobs(const InputFile& file, const Topology& topology);

}  // namespace lazywarp::fabric
