#pragma once

#include <lazywarp/types.hpp>

namespace lazywarp::detail {

/// For --warm-up. A statistic may lie anywhere in a model's objects and is given no context, so this belongs
/// to the thread that runs the simulation, while it does.
struct WarmUp {
    Time end = 0;
    bool is_on = false;
};
// With any other model, position-independent code would look it up by a call.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local WarmUp warm_up;

}  // namespace lazywarp::detail
