#pragma once

#include <mpi.h>

#include <cstdint>
#include <memory>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Whether `Transport::roam` may change the cores on which the process runs.
enum class Affinity : std::uint8_t { kept, may_change };

/// Collective. The transport works on copies of `communicator`, so it never meets the caller's messages.
std::unique_ptr<Transport> open_mpi_transport(MPI_Comm communicator, Affinity affinity = Affinity::kept);

}  // namespace lazywarp::comm
