#pragma once

#include <string>
#include <string_view>

namespace lazywarp::detail {

/// Whether the bytes begin as a gzipped file does.
bool is_gzip(std::string_view bytes);

/// What is damaged, or unpacks to more than `most_bytes`, is a `UsageError` that names `path`. It is found
/// out before any memory is taken for the result.
std::string gunzip(const std::string& path, std::string_view packed, std::size_t most_bytes);

}  // namespace lazywarp::detail
