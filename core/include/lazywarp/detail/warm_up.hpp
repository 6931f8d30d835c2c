#pragma once

#include <lazywarp/types.hpp>
#include <utility>

namespace lazywarp::detail {

/// For --warm-up. Each simulation has its own.
struct WarmUp {
    Time end = 0;
    bool is_on = false;
};

/// A statistic may lie anywhere in a model's objects, and `Tally::add` is given no context. So while a thread
/// is within a call of a simulation, that lends it its warm-up.
// With any other model, position-independent code would look it up by a call.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local WarmUp warm_up;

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
