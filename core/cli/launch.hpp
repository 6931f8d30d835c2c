#pragma once

#include <atomic>
#include <lazywarp/main.hpp>
#include <lazywarp/summary.hpp>
#include <optional>

#include "comm/transport.hpp"
#include "core/run/console.hpp"

namespace lazywarp::detail {

struct Witness;

struct Invocation {
    const NamedModel& model;
    std::vector<std::string> words;
    /// How to call the model from a shell. A call from a program has none, and then prints no summary
    /// or progress unless its options ask for them.
    std::optional<std::string> command = std::nullopt;
    /// Once this is set, the run stops at the next cut.
    const std::atomic<bool>* stop_signal = nullptr;
    Witness* witness = nullptr;
};

/// Collective: from the words of a command line to the summary. With --help there is none. For a call from a
/// shell, which has printed them, its replications lack their results.
std::optional<Summary> launch(comm::Transport& transport, const Invocation& invocation,
                              const Console& console);

}  // namespace lazywarp::detail
