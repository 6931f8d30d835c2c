#pragma once

#include <deque>
#include <optional>

#include "core/format/file.hpp"
#include "core/model/blueprint.hpp"

namespace lazywarp::detail {

/// The text files that a model prints to. Rank 0 has all of them, and the other ranks those that they share.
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

    /// Whether other ranks could write to it too. They cannot to a device or a pipe.
    bool is_regular(std::size_t index) const {
        return index < files_.size() && files_[index].claim.has_value();
    }
    /// On all ranks, for an open and still empty file that they all see. The parts of two hosts must not meet
    /// within `alignment` bytes.
    void share(std::size_t index, const std::string& path, std::uint64_t alignment);
    bool is_shared(std::size_t index) const { return index < files_.size() && files_[index].is_shared; }
    /// The last shared file's index plus 1, or 0. It is the same on all ranks.
    std::size_t shared_count() const { return shared_count_; }
    std::uint64_t alignment() const { return alignment_; }
    /// On rank 0: leaves room for so many bytes at the end of a file, and returns where.
    std::uint64_t reserve(std::size_t index, std::uint64_t bytes);
    void write_at(std::size_t index, std::uint64_t offset, ByteView bytes);

private:
    struct Buffered {
        /// Empty if what is printed there is dropped.
        std::string path;
        std::optional<Claim> claim;
        std::optional<File> file;
        bool is_shared = false;
        /// Without what is pending.
        std::uint64_t length = 0;
        Bytes pending;
    };

    void flush(Buffered& output);
    void write(Buffered& output, std::uint64_t offset, ByteView bytes);

    std::deque<Buffered> files_;
    std::size_t shared_count_ = 0;
    std::uint64_t alignment_ = 1;
    std::optional<std::string> fault_;
};

}  // namespace lazywarp::detail
