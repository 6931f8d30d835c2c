#pragma once

#include <lazywarp/model.hpp>

namespace lazywarp::detail {

/// Reads a text file in UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends.
/// What is unreadable, not text or over the size limit is a `UsageError`.
InputFile read_input_file(const std::string& path);

}  // namespace lazywarp::detail
