#pragma once

#include <lazywarp/session_options.hpp>

#include "core/cli/launch.hpp"

namespace lazywarp::detail {

/// All that a `Session` owns.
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
    std::shared_ptr<comm::Transport> transport_;
    NamedModel model_;
    std::atomic<bool> is_cancelled_ = false;
    /// Empty once it has finished.
    std::optional<Launch> launch_;
};

}  // namespace lazywarp::detail
