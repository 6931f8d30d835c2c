#pragma once

#include "models/fabric/network/network.hpp"

namespace lazywarp::fabric {

/// For the trace: if a flow has been slow, records the time that it has lost, and the links that it has
/// crossed. `header` is that of its packets, and `alone` the time that it would take on an idle network.
void record_if_slow(Context& ctx, const Network& network, const Packet& header, Time fct, Time alone);

/// The slowest flows, and the links that slow flows have shared.
void add_plots_of_slow_flows(Model& model);

}  // namespace lazywarp::fabric
