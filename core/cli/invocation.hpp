#pragma once

#include <atomic>
#include <lazywarp/main.hpp>
#include <optional>

namespace lazywarp::detail {

struct RunStatus;

struct Invocation {
    const NamedModel& model;
    std::vector<std::string> words;
    /// How to call the model from a shell. A call from a program has none, and then prints no summary
    /// or progress unless its options ask for them.
    std::optional<std::string> command = std::nullopt;
    /// Once this is set, the run stops at the next cut.
    const std::atomic<bool>* stop_signal = nullptr;
    RunStatus* status = nullptr;
};

}  // namespace lazywarp::detail
