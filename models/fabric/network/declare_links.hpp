#pragma once

#include <lazywarp/model.hpp>

#include "models/fabric/network/topology.hpp"

namespace lazywarp::fabric {

/// For how long a node may put a departure off: a quarter of the delay of its shortest link.
Time slack_of(const Topology& topology, NodeId node);

/// The least time from an event of a node with this slack to the arrival of a packet that it sends then.
inline Time declared_delay(const Link& link, Time slack) { return link.delay - slack; }

/// Tells the library of the links, and makes a group of each server. The nodes must have been added, and
/// `topology` must last for the run.
void declare_links(Model& model, const Topology& topology);

}  // namespace lazywarp::fabric
