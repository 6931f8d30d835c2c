#pragma once

#include <cstdint>
#include <filesystem>

#include "comm/host.hpp"
#include "comm/transport.hpp"

namespace lazywarp::detail {

/// Collective: the number of bytes at whose multiples the parts of a shared file may meet. A network file
/// system writes whole pages, so two hosts that wrote to one page could undo each other's bytes. The result
/// is the largest page of any host, or 1 if there is only one host.
std::uint64_t part_alignment(comm::Transport& transport, std::uint64_t own_page = comm::page_bytes());

/// Collective: whether the path leads all ranks to one file, which they may write. To find out, rank 0 writes
/// a mark of 16 bytes at `offset`, and the others look for it. The caller must then overwrite or remove the
/// mark.
bool do_all_ranks_see(comm::Transport& transport, const std::filesystem::path& path, std::uint64_t offset);

}  // namespace lazywarp::detail
