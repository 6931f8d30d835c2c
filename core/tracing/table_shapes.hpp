#pragma once

#include <filesystem>
#include <vector>

#include "comm/transport.hpp"
#include "core/format/table.hpp"

namespace lazywarp::detail {

/// Collective: finds the tables in the ranks' journals that all ranks should write at once, with a
/// `TableWriter`. Those are the events, and the records without text, if they fill a chunk. Every rank gets
/// the same list of their shapes, with no rows.
std::vector<TableBlock> tables_to_write_jointly(comm::Transport& transport,
                                                const std::filesystem::path& journal);

}  // namespace lazywarp::detail
