#include "models/fabric/nodes/add_nodes.hpp"

#include <fmt/format.h>

#include "models/fabric/nodes/host.hpp"
#include "models/fabric/nodes/slow_flows.hpp"
#include "models/fabric/nodes/switch.hpp"

namespace lazywarp::fabric {
namespace {

template <class P>
void add_nodes_for(Model& model, const Network& network) {
    const Topology& topology = network.topology;
    for (NodeId first = 0, end = 0; first < topology.nodes(); first = end) {
        while (end < topology.nodes() && topology.is_host(end) == topology.is_host(first)) ++end;
        if (topology.is_host(first)) {
            model.add(end - first, [&network](ObjectId id) { return Host<P>(network, id); });
        } else {
            model.add(end - first, [&network](ObjectId id) { return Switch<P>(network, id); });
        }
    }
}

}  // namespace

void add_nodes(Model& model, const Network& network) {
    if (network.control.feedback != Feedback::telemetry) {
        add_nodes_for<Packet>(model, network);
    } else if (fits_usual_packet(network.longest_path - 1)) {
        add_nodes_for<StampedPacket<usual_hops>>(model, network);
    } else {
        add_nodes_for<StampedPacket<most_telemetry_hops>>(model, network);
    }
    model.name(0, network.topology.nodes(), [&network](ObjectId id) {
        return fmt::format("{} {}", network.topology.is_host(id) ? "host" : "switch", id);
    });
    // The library could divide the links itself, but that shares the load less evenly.
    const std::vector<double> positions = positions_of(network.topology);
    model.place([&](ObjectId id, std::size_t parts) {
        return static_cast<std::size_t>(positions[id] * static_cast<double>(parts));
    });

    declare_flow_results(model, network);
    add_plots_of_slow_flows(model);
    add_plots(model);
    model.conclude<Trouble>([&network](const auto& troubles, const auto& results) {
        return diagnose(network, troubles, results);
    });
}

}  // namespace lazywarp::fabric
