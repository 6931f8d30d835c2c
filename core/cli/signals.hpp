#pragma once

#include <atomic>

namespace lazywarp::detail {

/// Makes SIGUSR1, SIGTERM and SIGINT set `stop_signal`; a second SIGINT ends the process as usual.
/// A file that outgrows its limit then fails to write, and does not end the process.
void catch_stop_signals();

/// A signal is the whole process's, so this is global.
std::atomic<bool>& stop_signal();

}  // namespace lazywarp::detail
