#pragma once

// The events that nodes send themselves. All others are packets.
namespace lazywarp::fabric {

/// A departure cannot be put off any longer.
struct Wake {};
struct FlowStart {};
struct TimeoutCheck {};
struct LinkFailure {};
struct QueueReport {};

}  // namespace lazywarp::fabric
