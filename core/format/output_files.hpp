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
    /// Before any work is done. A device or a pipe needs no claim.
    void claim(const Blueprint::Output& output, std::ostream& notes);
    /// Creates the files and writes their headings. Earlier files are kept aside, which `notes` is told.
    void open(std::ostream& notes);
    void print(std::size_t index, std::string_view line);
    void flush();
    const std::optional<std::string>& fault() const { return fault_; }

private:
    struct Buffered {
        /// Empty if what is printed there is dropped.
        std::string path;
        std::optional<Claim> claim;
        std::optional<File> file;
        Bytes pending;
    };

    std::deque<Buffered> files_;
    std::optional<std::string> fault_;
};

}  // namespace lazywarp::detail
