#pragma once

#include <lazywarp/types.hpp>
#include <utility>

namespace lazywarp::detail {

/// The state of --warm-up. Each simulation has its own.
struct WarmUp {
    /// The time from which statistics count, or 0 without a warm-up.
    Time end = 0;
    /// Whether the events that are running lie before that time.
    bool is_on = false;
};

/// The warm-up of the simulation that this thread is running. It is a global because a statistic may lie
/// anywhere in a model's objects, and `Tally::add` is given no context.
///
/// With any other model of thread-local storage, position-independent code would need a call to find it.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local WarmUp warm_up;

/// Lends a simulation's warm-up to the thread for the length of a call of that simulation, and takes it back
/// with any changes. So one thread can take turns at several simulations.
class WarmUpScope {
public:
    explicit WarmUpScope(WarmUp& own) : own_(own) { std::swap(own_, warm_up); }
    WarmUpScope(const WarmUpScope&) = delete;
    WarmUpScope& operator=(const WarmUpScope&) = delete;
    ~WarmUpScope() { std::swap(own_, warm_up); }

private:
    WarmUp& own_;
};

}  // namespace lazywarp::detail
