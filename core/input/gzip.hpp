#pragma once

#include <string>
#include <string_view>

namespace lazywarp::detail {

/// Whether the bytes begin as a gzipped file does.
bool is_gzip(std::string_view bytes);

/// Unpacks a file. If it is damaged, or unpacks to more than `most_bytes`, that is a `UsageError` that names
/// `path`. Finding that out takes only a few megabytes.
std::string gunzip(const std::string& path, std::string_view packed, std::size_t most_bytes);

}  // namespace lazywarp::detail
