#pragma once

#include <atomic>

#include "core/job/run_status.hpp"

// Signals belong to the whole process, so all of this is global.
namespace lazywarp::detail {

/// Makes SIGUSR1, SIGTERM, SIGINT and a closed pipe set `stop_signal`. If the run then fails to stop, the
/// process says where it is stuck, and ends. A second SIGINT ends it at once. A write beyond the limit on the
/// size of files fails, and does not end the process.
void catch_stop_signals();

/// Makes a crash in the model's code say where it is, before it takes its usual course. Call it after MPI has
/// set its own handlers.
void explain_crashes();

/// Whether a stop signal has come.
std::atomic<bool>& stop_signal();
/// What the signal handlers know of the run.
RunStatus& run_status();

}  // namespace lazywarp::detail
