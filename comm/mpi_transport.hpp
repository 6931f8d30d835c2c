#pragma once

#include <mpi.h>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Collective. The transport works on copies of `communicator`, so it never meets the caller's messages.
std::unique_ptr<Transport> open_mpi_transport(MPI_Comm communicator);

}  // namespace lazywarp::comm
