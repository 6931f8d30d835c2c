#pragma once

#include "core/process/running_event.hpp"

// The conditions that processes wait for with `until`. Each is a proxy in the annex of its object, with the
// stored test as its item.
//
// Any event may make a condition true, so the conditions are tested after each. To spare other objects that
// cost, the handlers of a type are intercepted only once one of its objects on this rank has a condition.
namespace lazywarp::detail {

/// Adds a proxy behind the other conditions on this object, and returns its place.
Place add_condition(const RunningEvent& running, Waiter proxy);
/// Erases that proxy, if it is still there.
void erase_condition(const RunningEvent& running, const Place& place);
/// Makes an offer for each condition on this object that is true, and erases its proxy.
void test_conditions(const RunningEvent& running);

/// Intercepts the handlers if an annex that has just been loaded has conditions.
void adopt_loaded_conditions(const QueueSet& annex, HandlerTable& handlers);

}  // namespace lazywarp::detail
