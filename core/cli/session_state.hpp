#pragma once

#include <atomic>
#include <lazywarp/session_options.hpp>
#include <memory>
#include <optional>

#include "core/cli/launch.hpp"

namespace lazywarp::detail {

/// All that a `Session` owns, kept out of its public header. Tests build one on a transport of their own.
class SessionState {
public:
    /// Collective.
    SessionState(std::shared_ptr<comm::Transport> transport, const SessionOptions& options,
                 const Setup& setup, const Console& console);

    comm::Transport& transport() { return *transport_; }
    void cancel() { is_cancelled_ = true; }
    /// Throws once the session has finished, and for an experiment.
    Simulation& simulation();
    Summary finish();

private:
    /// Throws once the session has finished.
    Launch& launch();

    std::shared_ptr<comm::Transport> transport_;
    NamedModel model_;
    std::atomic<bool> is_cancelled_ = false;
    /// Empty once the session has finished.
    std::optional<Launch> launch_;
};

}  // namespace lazywarp::detail
