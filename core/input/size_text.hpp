#pragma once

#include <cstddef>
#include <string>

namespace lazywarp::detail {

/// Such as "512K" or "1.5G": what `--memory` accepts, rounded up.
std::string format_size(std::size_t bytes);

}  // namespace lazywarp::detail
