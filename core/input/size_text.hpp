#pragma once

#include <cstddef>
#include <string>

namespace lazywarp::detail {

/// Writes a size as `--memory` accepts it, such as "512K" or "1.5G". It is rounded up.
std::string format_size(std::size_t bytes);

}  // namespace lazywarp::detail
