#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Direct cancellation between ranks (Fujimoto 1989, section 4). In place of an anti-message, the `Courier`
/// writes a notice that names the event straight into the memory of the target rank.
///
/// Each member of the window exposes these words:
///
///     Words                                    Written by    Read by
///     a lane of slots for each sender          that sender   the owner
///     for each sender, a count of slots taken  the owner     that sender (only in shared memory)
///
/// A lane is a ring with one writer, so a sender picks a slot without asking. Two invariants make it safe:
///  - A notice is read whole. Each word of a slot carries a generation, the number of the lap round the ring,
///    beside its data. The owner takes a slot only once all of its words show the generation that it expects,
///    so no write needs a flush or a fence to order it after another.
///  - A slot is written again only after the owner has taken it. In shared memory the sender learns that from
///    the owner's count. Elsewhere it learns it from a GVT round, through `mark` and `acknowledge`.
class CancelWindow {
public:
    static constexpr std::size_t slot_words = 8;

    /// What one slot carries. The courier puts an event's id in `data`, and its GVT colour in `flag`.
    struct Notice {
        std::array<std::uint32_t, slot_words> data;
        bool flag;
    };

    /// The words that each of `members` ranks must expose: about 512 KiB at most, and 17 MiB in all for a
    /// host of up to 256. Zero if they are too many for each to have a lane.
    static std::size_t words_for(std::size_t members);
    static Notice decode(const std::uint64_t* slot);

    /// Uses the words of `window` from `offset` on.
    CancelWindow(Window& window, std::size_t offset, int rank);

    /// Returns false, and writes nothing, if the window does not reach that rank or the lane has no free
    /// slot.
    bool write(int to, const Notice& notice);
    /// Appends the notices that have arrived. Unless `thorough`, a call looks at only a few of many lanes,
    /// and the next call goes on from there.
    void read(std::vector<Notice>& arrived, bool thorough);

    void push() { window_.push(); }
    void complete() { window_.complete(); }
    /// Notes what has been written so far, for the next `acknowledge`.
    void mark();
    /// Frees the slots that were written before the last `mark`. Their targets must have taken them.
    void acknowledge();
    /// Whether a GVT round, and so an acknowledgement, would free enough slots to be worth asking for.
    bool awaits_round() const { return awaits_round_; }

private:
    /// Counts of the notices between this rank and one other member, since the window was opened.
    struct Lane {
        // These three are about this rank's lane in the other member's words.
        std::uint64_t written = 0;
        /// What `written` was at the last `mark`.
        std::uint64_t marked = 0;
        /// Those that the other member is known to have taken.
        std::uint64_t acknowledged = 0;
        /// Those that this rank has taken from the other member's lane in its own words.
        std::uint64_t taken = 0;

        std::uint64_t slots_in_use() const { return written - acknowledged; }
    };

    bool is_in_shared_memory() const { return own_words_ != nullptr; }
    /// The index of `rank` among the members, or their number if it is none of them.
    std::size_t member_of(int rank) const;
    /// `sequence` is the number of a notice in its lane.
    std::size_t slot_offset(std::size_t sender, std::uint64_t sequence) const;
    std::size_t count_offset(std::size_t sender) const;
    std::uint32_t generation(std::uint64_t sequence) const;
    bool take_one(std::size_t sender, std::vector<Notice>& arrived);
    void take_all(std::size_t sender, std::vector<Notice>& arrived);

    Window& window_;
    std::size_t offset_;
    /// This rank's index among the members.
    std::size_t self_;
    /// A power of two.
    std::size_t lane_slots_;
    /// Null unless the window is in shared memory.
    std::uint64_t* own_words_;
    std::vector<Lane> lanes_;
    std::size_t last_lane_read_ = 0;
    bool awaits_round_ = false;
};

}  // namespace lazywarp::comm
