#pragma once

#include <mpi.h>

#include <lazywarp/model.hpp>
#include <lazywarp/summary.hpp>
#include <string>
#include <vector>

namespace lazywarp {

/// Runs a model on the ranks of `communicator`, which must all make the same call. MPI must be initialised.
/// `options` are the words of a command line, such as {"--end", "100"}.
/// Every rank gets the same summary, or the same `Error`.
Summary run(MPI_Comm communicator, const std::vector<std::string>& options, const Setup& setup);

}  // namespace lazywarp
