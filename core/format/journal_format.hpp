#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <lazywarp/detail/bytes.hpp>
#include <lazywarp/detail/key.hpp>
#include <string_view>

// A journal is the file in which one rank keeps its part of a trace while the run lasts. `Journal` writes it,
// and the functions here read it. checkpoint_file.hpp explains the notation.
//
//     16 bytes   "lazywarp part\r\n\x1a"
//     i64        the trace's format version
//     frames     each is a u64 `JournalFrame`, and then its sized content
//
// The file is only appended to, and has no mark at its end. A kill may cut it short anywhere.
namespace lazywarp::detail {

inline constexpr std::string_view journal_magic = "lazywarp part\r\n\x1a";

enum class JournalFrame : std::uint64_t {
    /// The first frame. It holds an encoded `TraceHeader`.
    header = 0,
    /// Holds an encoded `TableBlock`. A block of records has a last column with the keys of their events.
    rows = 1,
    /// Holds a `Key`. All that this rank commits before that key is in the earlier frames.
    watermark = 2,
    /// Has no content. The rank commits nothing until its next watermark, so its last one limits no recovery.
    asleep = 3
};

/// The watermark that comes after all events of earlier times, and before all of this one.
inline Key first_key_at(double time) { return {time, 0, 0, 0}; }

/// Visits the frames of a journal. One that a kill has cut short is not among them.
void read_journal(const std::filesystem::path& path,
                  const std::function<void(JournalFrame type, ByteView content)>& visit);

/// Visits the encoded `TableBlock`s that are wanted. Of the others it reads only the path and the number of
/// rows.
void read_rows_of(const std::filesystem::path& path,
                  const std::function<bool(std::string_view table, std::uint64_t rows)>& is_wanted,
                  const std::function<void(ByteView block)>& visit);

}  // namespace lazywarp::detail
