#pragma once

#include "core/job/run_status.hpp"

// Signals are the whole process's, so all of this is global.
namespace lazywarp::detail {

/// Makes SIGUSR1, SIGTERM, SIGINT and a closed pipe set `stop_signal`. If the run then fails to stop, the
/// process says where it is stuck, and ends; so it does at a second SIGINT. A file that outgrows its limit
/// fails to write, and does not end the process.
void catch_stop_signals();

/// Makes a crash in the model's code say where it is, before it takes its usual course. After MPI has set its
/// own handlers.
void explain_crashes();

std::atomic<bool>& stop_signal();
RunStatus& run_status();

}  // namespace lazywarp::detail
