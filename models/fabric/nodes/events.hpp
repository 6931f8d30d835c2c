#pragma once

#include <cstdint>
#include <lazywarp/types.hpp>

// The events that are no packets. Nodes send them to themselves, but for `PartDone`.
namespace lazywarp::fabric {

/// A departure cannot be put off any longer.
struct Wake {};
struct FlowStart {};
struct TimeoutCheck {};
struct LinkFailure {};
struct QueueReport {};

struct JobStart {
    std::uint32_t job;
};
struct CalcEnd {
    std::uint32_t operation;
};
/// Tells the leader of a job when one of its hosts was done.
struct PartDone {
    std::uint64_t job;
    Time time;
};

}  // namespace lazywarp::fabric
