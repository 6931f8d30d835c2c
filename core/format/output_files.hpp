#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <ostream>
#include <string>
#include <string_view>

#include "core/format/deferred_error.hpp"
#include "core/format/file.hpp"
#include "core/model/blueprint.hpp"

namespace lazywarp::detail {

/// The text files that a model prints to, by their index among its outputs.
///
/// Rank 0 creates all of them, and can `print` to any. A file that all ranks see may be *shared*: rank 0 then
/// reserves ranges of it, and each rank writes its own (`JointWriter`).
///
/// A failure to write is not thrown, but kept as the `fault`; see `DeferredError`.
class OutputFiles {
public:
    /// Adds the next of the model's outputs, and claims its path, so that a clash shows before any work is
    /// done.
    void claim(const Blueprint::Output& output, std::ostream& notes);
    /// Creates the files. Earlier files are kept aside, which `notes` is told.
    void open(std::ostream& notes);
    /// Adds a line and its line feed to the file's buffer.
    void print(std::size_t index, std::string_view line);
    void flush();
    const std::optional<std::string>& fault() const { return error_.message(); }

    /// Whether other ranks could write to this file too. They cannot to a device or a pipe.
    bool is_regular(std::size_t index) const {
        return index < files_.size() && files_[index].claim.has_value();
    }
    /// All ranks call this for an open and still empty file that they all see. The ranges that two hosts
    /// write may meet only at a multiple of `alignment` bytes.
    void share(std::size_t index, const std::string& path, std::uint64_t alignment);
    bool is_shared(std::size_t index) const { return index < files_.size() && files_[index].is_shared; }
    /// The last shared file's index plus 1, or 0. It is the same on all ranks.
    std::size_t shared_count() const { return shared_count_; }
    std::uint64_t alignment() const { return alignment_; }
    /// On rank 0: leaves room for so many bytes at the end of a file, and returns the offset of that room.
    std::uint64_t reserve(std::size_t index, std::uint64_t bytes);
    void write_at(std::size_t index, std::uint64_t offset, ByteView bytes);

private:
    struct BufferedFile {
        /// If it is empty, what is printed to this file is dropped.
        std::string path;
        /// A device or a pipe needs no claim.
        std::optional<Claim> claim;
        std::optional<File> file;
        bool is_shared = false;
        /// The bytes that are written or reserved, which those in `pending` will follow.
        std::uint64_t length = 0;
        Bytes pending;
    };

    void flush(BufferedFile& output);
    /// The offset counts only for a shared file. Any other is written in order, as it may be a pipe.
    void write(BufferedFile& output, std::uint64_t offset, ByteView bytes);

    /// It is a deque because its elements cannot move.
    std::deque<BufferedFile> files_;
    std::size_t shared_count_ = 0;
    std::uint64_t alignment_ = 1;
    DeferredError error_;
};

}  // namespace lazywarp::detail
