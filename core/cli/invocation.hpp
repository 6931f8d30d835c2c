#pragma once

#include <atomic>
#include <lazywarp/main.hpp>
#include <optional>
#include <string>
#include <vector>

namespace lazywarp::detail {

struct RunStatus;

/// A request to run a model, from a shell or from a program that embeds the library.
struct Invocation {
    const NamedModel& model;
    /// The command line, without the names of the program and the model.
    std::vector<std::string> words;
    /// How to call the model from a shell. A call from a program has none, and then prints no summary
    /// or progress unless its options ask for them.
    std::optional<std::string> command = std::nullopt;
    /// Once this is set, the run stops at the next cut.
    const std::atomic<bool>* stop_signal = nullptr;
    /// Where the run shows its state to the program's signal handlers, if there are any.
    RunStatus* status = nullptr;
};

}  // namespace lazywarp::detail
