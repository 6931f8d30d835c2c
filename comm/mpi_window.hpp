#pragma once

#include "comm/mpi_handles.hpp"
#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Collective over `host`, whose ranks are `members`. Null if MPI offers no such window.
std::unique_ptr<Window> open_shared_window(const Communicator& host, std::vector<int> members,
                                           std::size_t words);

/// Collective. Null if MPI offers no such window, or only a slow one and `only_if_fast` is set.
std::unique_ptr<Window> open_network_window(const Communicator& all, const std::vector<int>& host_ranks,
                                            std::size_t words, bool only_if_fast);

}  // namespace lazywarp::comm
