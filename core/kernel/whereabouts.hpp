#pragma once

#include <cstdint>
#include <lazywarp/detail/event.hpp>
#include <lazywarp/detail/image.hpp>
#include <lazywarp/types.hpp>

namespace lazywarp::detail {

/// Which part of the model's code a rank is running. A signal handler asks the `Executor` for this, to tell
/// the user where a model has crashed or is stuck. So it holds nothing that allocates.
struct Whereabouts {
    enum class Activity : std::uint8_t { none, start, event, finish };

    /// With `none`, the other members mean nothing.
    Activity activity = Activity::none;
    ObjectId object = 0;
    Kind object_kind = 0;
    Time time = 0;
    /// Set only for `Activity::event`.
    EventId event{};
    /// Set only if that event resumes a process.
    ProcessId process{};
    /// How many requests that process has made in this event without having to wait.
    std::uint64_t requests = 0;
};

}  // namespace lazywarp::detail
