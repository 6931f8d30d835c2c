#include "models/fabric/nodes/collective_runner.hpp"

namespace lazywarp::fabric {
namespace {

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
    send_step(ctx, flows, part, 0);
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

    early_.insert(serial);
    while (early_.contains(part.first_serial + step)) {
        early_.erase(part.first_serial + step);
        ++step;
        if (step == workload.jobs()[part.job].collective->steps()) {
            steps_.erase(found);
            return part.job;
        }
        send_step(ctx, flows, part, step);
    }
    return std::nullopt;
}

}  // namespace lazywarp::fabric
