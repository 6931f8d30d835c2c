#pragma once

#include "models/fabric/input/settings.hpp"
#include "models/fabric/network/traffic.hpp"

// What the user chooses by a parameter, or else in the settings.
namespace lazywarp::fabric {

Topology choose_topology(Model& model, SettingsFile& settings);
Traffic choose_traffic(Model& model, SettingsFile& settings, const Topology& topology, const Routes& routes);
/// Among `more` and the bundled ones. It also has the others declare their keys.
Scheme choose_scheme(Model& model, SettingsFile& settings, std::vector<Scheme> more);
std::uint32_t choose_payload(Model& model, SettingsFile& settings);

}  // namespace lazywarp::fabric
