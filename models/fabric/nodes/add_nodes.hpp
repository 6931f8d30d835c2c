#pragma once

#include "models/fabric/network/network.hpp"

namespace lazywarp::fabric {

/// Adds an object for each host and switch, with the smallest kind of packet that the scheme can do with.
/// `network` is the model's constant.
void add_nodes(Model& model, const Network& network);

}  // namespace lazywarp::fabric
