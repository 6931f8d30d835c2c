#pragma once

#include <cstddef>
#include <memory>
#include <set>
#include <string>

namespace lazywarp {

namespace detail {
using Warnings = std::set<std::string>;
}

/// A text file, in UTF-8 with newlines for line ends, however it was saved.
struct InputFile {
    /// The limit on a file's size, unless the model sets a lower one.
    static constexpr std::size_t most_bytes = std::size_t{4} << 30;

    std::string path;
    std::string text;
    /// Where `warn` puts its lines. A file that `Model` has not read has none.
    std::shared_ptr<detail::Warnings> warnings{};

    /// Throws a `UsageError` that names the file and the line.
    [[noreturn]] void reject(std::size_t line, const std::string& reason) const;
    /// Has the run print one warning that names the file and the line, however many ranks and runs read it.
    void warn(std::size_t line, const std::string& doubt) const;
};

}  // namespace lazywarp
