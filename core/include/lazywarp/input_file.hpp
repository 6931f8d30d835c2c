#pragma once

#include <cstddef>
#include <string>

namespace lazywarp {

/// A text file, in UTF-8 with newlines for line ends, however it was saved.
struct InputFile {
    /// The limit on a file's size, unless the model sets a lower one.
    static constexpr std::size_t most_bytes = std::size_t{4} << 30;

    std::string path;
    std::string text;

    /// Throws a `UsageError` that names the file and the line.
    [[noreturn]] void reject(std::size_t line, const std::string& reason) const;
};

}  // namespace lazywarp
