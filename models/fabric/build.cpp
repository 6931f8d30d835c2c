#include <fmt/format.h>

#include "models/fabric/input/choices.hpp"
#include "models/fabric/input/configure.hpp"
#include "models/fabric/network/declare_links.hpp"
#include "models/fabric/nodes/add_nodes.hpp"

namespace lazywarp::fabric {
namespace {

void set_stop_time(Model& model, SettingsFile& settings) {
    // A later one is a way to say never.
    constexpr Time latest = 1e6 * second;
    const std::string key = "SIMULATOR_STOP_TIME";
    settings.read(key, settings.find(key), [&](const SettingsFile::Entry& entry) {
        if (const Time stop = time_in(entry.text, key, second); stop <= latest) model.set_default_end(stop);
    });
}

std::string describe(const Network& network, const std::string& scheme) {
    const Topology& topology = network.topology;
    return fmt::format("{} hosts, {} switches, {} links; longest path {} links; bisection {} Gb/s; {}, {}",
                       topology.hosts().size(), topology.nodes() - topology.hosts().size(), topology.cables(),
                       network.longest_path, network.bisection,
                       scheme == "none" ? "no congestion control" : scheme,
                       network.switching.has_pfc ? "PFC" : "no PFC");
}

void require_fit_for_telemetry(const Network& network, const std::string& scheme) {
    if (const std::size_t switches = network.longest_path - 1; switches > most_telemetry_hops) {
        throw UsageError(fmt::format("a path has {} switches, but the telemetry of {} has room for only {}",
                                     switches, scheme, most_telemetry_hops));
    }
    if (network.routing.reorders()) {
        throw UsageError(fmt::format(
            "{} compares the telemetry of packets that have taken one path, so it needs --routing ecmp",
            scheme));
    }
}

Network make_network(Model& model, SettingsFile& settings, const std::vector<Scheme>& more) {
    Topology topology = choose_topology(model, settings);
    Routes routes(topology, {});
    Traffic traffic = choose_traffic(model, settings, topology, routes);
    const std::uint32_t payload = choose_payload(model, settings);
    topology.set_usual_loss(
        settings.number("ERROR_RATE_PER_LINK", 0, "The loss of each link that has none of its own", 0, 1));

    const IdlePath extremes = routes.extremes(topology, payload);
    LinkChanges changes = configure_link_changes(settings, topology, traffic.epoch());
    std::size_t longest_path = std::max<std::size_t>(extremes.links, 1);
    for (const Routes& later : changes.later_routes())
        longest_path = std::max(longest_path, later.extremes(topology, payload).links);
    settings.describe_network(topology.slowest_host_rate(), longest_path - 1);
    const Scheme scheme = choose_scheme(model, settings, more);

    Network network{.topology = std::move(topology),
                    .first_routes = std::move(routes),
                    .traffic = std::move(traffic),
                    .control = scheme.configure(settings),
                    .routing = configure_routing(model, settings),
                    .changes = std::move(changes),
                    .seed = model.seed(),
                    .longest_path = longest_path};
    if (network.control.feedback == Feedback::telemetry) require_fit_for_telemetry(network, scheme.name);
    network.transport = configure_transport(settings, network, payload, extremes);
    network.switching = configure_switching(model, settings, network);
    network.transport.retransmission_timeout = configure_timeout(settings, network, extremes);
    network.outputs = configure_outputs(model, settings, network);
    network.bisection = bisection_of(network.topology);
    network.description = describe(network, scheme.name);
    return network;
}

}  // namespace

void build(Model& model, const std::vector<Scheme>& more) {
    SettingsFile settings(
        model, model.file_parameter("settings", "Lines of KEY value, as the ns-3 RDMA simulator reads them"));
    const Network& network = model.set_config(make_network(model, settings, more));
    model.trace_events_on_request();
    set_stop_time(model, settings);
    warn_of_idle_keys(settings);
    settings.warn_of_unused();
    add_nodes(model, network);
    declare_links(model, network.topology);
}

}  // namespace lazywarp::fabric
