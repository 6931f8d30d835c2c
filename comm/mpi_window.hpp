#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "comm/mpi_handles.hpp"
#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Opens a window in shared memory. It is collective over `host`, whose ranks are `members`. Returns null if
/// MPI offers no such window.
std::unique_ptr<Window> open_shared_window(const Communicator& host, std::vector<int> members,
                                           std::size_t words);

/// Collective: opens a window among all ranks, for MPI's one-sided calls. Returns null if MPI offers no such
/// window, or only a slow one and `only_if_fast` is set.
std::unique_ptr<Window> open_network_window(const Communicator& all, const std::vector<int>& host_ranks,
                                            std::size_t words, bool only_if_fast);

}  // namespace lazywarp::comm
