#pragma once

// For models that read TOML. It needs toml++, which lazywarp::lazywarp links.

#include <toml++/toml.h>

#include <lazywarp/model.hpp>
#include <string>

namespace lazywarp {

/// A parsed file takes many times its size, so `parse_toml` refuses a larger one.
inline constexpr std::size_t most_toml_bytes = std::size_t{64} << 20;

/// Parses a file, and accepts accents in bare keys too. A syntax error, or nesting deeper than 16 levels, is
/// a `UsageError` with the file and line.
toml::table parse_toml(const InputFile& file);

/// The line on which a key or node of `parse_toml`'s result starts. Use this, not the region's own line.
std::size_t toml_line(const toml::source_region& where);

/// Throws a `UsageError` that names the file and the line of `where`.
[[noreturn]] void reject_toml(const InputFile& file, const toml::source_region& where,
                              const std::string& reason);

}  // namespace lazywarp
