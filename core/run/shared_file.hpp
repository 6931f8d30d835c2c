#pragma once

#include <filesystem>

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// Hosts write a shared file by whole pages, so the parts of two must not meet within one.
inline std::uint64_t part_alignment(const comm::Transport& transport) {
    return transport.is_one_host() ? 1 : 4096;
}

/// Collective: whether the path leads all ranks to one file, which they may write. To find out, rank 0 writes
/// 16 bytes at `offset`.
bool is_shared(comm::Transport& transport, const std::filesystem::path& path, std::uint64_t offset);

}  // namespace lazywarp::detail
