#pragma once

#include <filesystem>

#include "comm/host.hpp"
#include "comm/transport.hpp"

namespace lazywarp::detail {

/// Collective. Hosts write a shared file by whole pages, so the parts of two must not meet within the largest
/// page that any host has.
std::uint64_t part_alignment(comm::Transport& transport, std::uint64_t own_page = comm::page_bytes());

/// Collective: whether the path leads all ranks to one file, which they may write. To find out, rank 0 writes
/// 16 bytes at `offset`.
bool is_shared(comm::Transport& transport, const std::filesystem::path& path, std::uint64_t offset);

}  // namespace lazywarp::detail
