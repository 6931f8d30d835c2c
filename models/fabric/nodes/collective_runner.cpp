#include "models/fabric/nodes/collective_runner.hpp"

namespace lazywarp::fabric {
namespace {

/// A rank of an all-to-all has this many messages under way. They share its link evenly, so each receiver
/// gets an even stream however far the ranks drift apart. One at a time, messages of different steps would
/// meet at a receiver, and all at once, a large group would need memory for each pair of its hosts.
constexpr std::uint32_t most_sends_at_once = 64;

void send_step(Context& ctx, Flows& flows, const Part& part, std::uint32_t step) {
    const auto& network = ctx.config<Network>();
    const Workload& workload = *network.traffic.workload();
    const Job& job = workload.jobs()[part.job];
    const Collective::Message message = job.collective->message(part.rank, step);
    const NodeId destination = job.hosts[message.to];
    const std::uint32_t serial = workload.part_in(part.job, destination).first_serial + step;
    flows.start(ctx, network, {ctx.self(), destination, message.bytes, ctx.now()}, serial);
}

}  // namespace

void CollectiveRunner::start(Context& ctx, Flows& flows, const Part& part) {
    steps_[part.job] = 0;
    const Collective& collective = *ctx.config<Network>().traffic.workload()->jobs()[part.job].collective;
    const std::uint32_t sends =
        collective.waits_to_receive() ? 1 : std::min(collective.steps(), most_sends_at_once);
    for (std::uint32_t step = 0; step < sends; ++step) send_step(ctx, flows, part, step);
}

void CollectiveRunner::end_send(Context& ctx, Flows& flows, NodeId receiver, std::uint32_t serial) {
    const Workload& workload = *ctx.config<Network>().traffic.workload();
    const Part& receivers_part = workload.part_for(receiver, serial);
    const Collective& collective = *workload.jobs()[receivers_part.job].collective;
    const std::uint32_t next_step = serial - receivers_part.first_serial + most_sends_at_once;
    if (collective.waits_to_receive() || next_step >= collective.steps()) return;
    send_step(ctx, flows, workload.part_in(receivers_part.job, ctx.self()), next_step);
}

std::optional<std::uint32_t> CollectiveRunner::take_message(Context& ctx, Flows& flows,
                                                            std::uint32_t serial) {
    const Workload& workload = *ctx.config<Network>().traffic.workload();
    const Part& part = workload.part_for(ctx.self(), serial);
    // All hosts of a job start at once, so a job that is not under way is over.
    const auto found = steps_.find(part.job);
    if (found == steps_.end()) return std::nullopt;
    std::uint32_t& step = found->second;
    if (serial < part.first_serial + step) return std::nullopt;

    const Collective& collective = *workload.jobs()[part.job].collective;
    early_.insert(serial);
    while (early_.contains(part.first_serial + step)) {
        early_.erase(part.first_serial + step);
        ++step;
        if (step == collective.steps()) {
            steps_.erase(found);
            return part.job;
        }
        if (collective.waits_to_receive()) send_step(ctx, flows, part, step);
    }
    return std::nullopt;
}

}  // namespace lazywarp::fabric
