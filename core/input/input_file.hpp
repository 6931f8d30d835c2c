#pragma once

#include <lazywarp/input_file.hpp>
#include <string>
#include <string_view>

namespace lazywarp::detail {

inline constexpr std::string_view utf8_byte_order_mark = "\xef\xbb\xbf";

/// Reads a text file in UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends. It may be
/// gzipped. What is unreadable, not text or over the size limit is a `UsageError`.
InputFile read_input_file(const std::string& path, std::size_t most_bytes);

/// The length of the longest start of `text` that is UTF-8 without a NUL.
std::size_t valid_text_length(std::string_view text);

}  // namespace lazywarp::detail
