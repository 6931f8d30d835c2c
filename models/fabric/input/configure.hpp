#pragma once

#include "models/fabric/input/settings.hpp"
#include "models/fabric/network/network.hpp"

// From the settings to the parts of a `Network`, in the order in which they stand here. Each may use the
// parts before it.
namespace lazywarp::fabric {

/// The times in the settings count from `epoch`.
LinkChanges configure_link_changes(SettingsFile& settings, const Topology& topology, Time epoch);
Routing configure_routing(Model& model, SettingsFile& settings);
/// All but the retransmission timeout. `extremes` are those of the network's pairs of hosts.
Transport configure_transport(SettingsFile& settings, const Network& network, std::uint32_t payload,
                              const IdlePath& extremes);
Switching configure_switching(Model& model, SettingsFile& settings, const Network& network);
Time configure_timeout(SettingsFile& settings, const Network& network, const IdlePath& extremes);
Outputs configure_outputs(Model& model, SettingsFile& settings, const Network& network);

/// The keys of the ns-3 RDMA simulator that have no effect here.
void warn_of_idle_keys(SettingsFile& settings);

}  // namespace lazywarp::fabric
