#include "models/fabric/nodes/slow_flows.hpp"

#include <fmt/format.h>

#include "models/fabric/nodes/port_choice.hpp"

namespace lazywarp::fabric {
namespace {

/// Acknowledgements and a scheme's headers alone can cost a flow about a tenth.
constexpr double least_slowdown = 1.25;

/// The nodes on the way of a packet that is routed now, by its hash. It ends where the way does.
std::vector<NodeId> path_of(const Network& network, const Packet& header, Time now) {
    std::vector<NodeId> path{static_cast<NodeId>(header.source)};
    for (PortNumber port = network.port_for(header, now); port != Routes::no_port;) {
        path.push_back(network.topology.links_of(path.back())[port].peer);
        if (path.back() == header.destination) break;
        port = PortChoice(network, path.back(), header, now).by_hash();
    }
    return path;
}

}  // namespace

void record_if_slow(Context& ctx, const Network& network, const Packet& header, Time fct, Time alone) {
    if (!ctx.is_traced() || fct < least_slowdown * alone) return;
    const NodeId destination = header.destination;
    const std::string flow =
        fmt::format("{} to {}, no. {}", ctx.self(), destination, std::uint64_t{header.serial});
    ctx.record("slow_flows", {{"flow", flow}, {"lost_time", fct - alone}});

    const std::vector<NodeId> path = path_of(network, header, ctx.now());
    for (std::size_t hop = 1; hop < path.size(); ++hop) {
        // Where each packet takes a way of its own, a flow has only the links at its ends.
        const bool is_at_an_end = hop == 1 || path[hop] == destination;
        if (network.routing.reorders() && !is_at_an_end) continue;
        ctx.record("slow_paths", {{"flow", flow},
                                  {"link", fmt::format("{} to {}", path[hop - 1], path[hop])},
                                  {"lost_time", fct - alone}});
    }
}

void add_plots_of_slow_flows(Model& model) {
    model.add_plot({"Slowest flows", "slow_flows", "flow", "lost_time", Plot::Style::largest});
    model.add_plot(
        {"Links that slow flows shared", "slow_paths", "link", "lost_time", Plot::Style::largest_total});
}

}  // namespace lazywarp::fabric
