#include "models/fabric/network/workload.hpp"

#include <fmt/format.h>

#include "models/fabric/input/units.hpp"
#include "models/fabric/network/packet.hpp"

namespace lazywarp::fabric {

// A notice is as slow as the slowest link, so that it does not narrow the lookahead.
Workload::Workload(const Topology& topology) : parts_(topology.nodes()) {
    for (const Link& link : topology.links()) notice_delay_ = std::max(notice_delay_, link.delay);
}

Workload::Workload(const Topology& topology, Schedule schedule) : Workload(topology) {
    schedule_ = std::move(schedule);
    Job job;
    for (std::uint32_t rank = 0; rank < schedule_.size(); ++rank) {
        job.hosts.push_back(topology.hosts()[rank]);
        parts_[job.hosts.back()].push_back({.job = 0, .rank = rank});
    }
    jobs_.push_back(std::move(job));
}

void Workload::add(const Collective& collective, Time start, std::vector<NodeId> hosts) {
    constexpr std::uint32_t most_steps = 1U << Packet::serial_bits;
    for (std::uint32_t rank = 0; rank < hosts.size(); ++rank) {
        std::vector<Part>& parts = parts_[hosts[rank]];
        Part part{.job = static_cast<std::uint32_t>(jobs_.size()), .rank = rank};
        if (!parts.empty())
            part.first_serial = parts.back().first_serial + jobs_[parts.back().job].collective->steps();
        if (part.first_serial + collective.steps() > most_steps)
            throw BadValue(
                fmt::format("the jobs of host {} have over {} steps in all", hosts[rank], most_steps));
        parts.push_back(part);
    }
    jobs_.push_back({collective, start, std::move(hosts)});
}

const Part& Workload::part_in(std::uint32_t job, NodeId host) const {
    return *std::ranges::lower_bound(parts_[host], job, {}, &Part::job);
}

const Part& Workload::part_for(NodeId host, std::uint32_t serial) const {
    return *std::prev(std::ranges::upper_bound(parts_[host], serial, {}, &Part::first_serial));
}

double Workload::total_bytes() const {
    double bytes = 0;
    for (const Job& job : jobs_) {
        if (job.collective) bytes += job.collective->total_bytes();
    }
    for (std::size_t rank = 0; rank < schedule_.size(); ++rank) {
        for (const Operation& operation : schedule_[rank].operations) {
            if (operation.kind == Operation::Kind::send && operation.peer != rank)
                bytes += static_cast<double>(operation.flow_bytes());
        }
    }
    return bytes;
}

}  // namespace lazywarp::fabric
