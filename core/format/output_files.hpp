#pragma once

#include <deque>
#include <optional>

#include "core/format/file.hpp"
#include "core/model/blueprint.hpp"

namespace lazywarp::detail {

/// The text files that a model prints to. Only rank 0 has them.
///
/// Writing never throws, since a rank cannot leave a run alone. After an error it only keeps the `fault`.
class OutputFiles {
public:
    /// Creates the file, and writes its heading.
    void open(const Blueprint::Output& output);
    void print(std::size_t index, std::string_view line);
    void flush();
    const std::optional<std::string>& fault() const { return fault_; }

private:
    struct Buffered {
        explicit Buffered(const std::string& path) : file(path, File::Mode::create) {}

        File file;
        Bytes pending;
    };

    std::deque<Buffered> files_;
    std::optional<std::string> fault_;
};

}  // namespace lazywarp::detail
