#pragma once

#include <array>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Direct cancellation between ranks (Fujimoto 1989, section 4): one-sided writes into the target's slots.
///
/// A window is divided into one lane of slots for each sender, so the sender picks a slot without asking.
/// Each word of a slot carries the slot's generation beside its data. The target takes a slot once all its
/// words show the generation it expects, so no write needs a flush or a fence to order it after another.
/// A slot is reused only once the target has taken it. In shared memory the target's count of each lane tells
/// that; else `mark` and `acknowledge` do.
class CancelWindow {
public:
    static constexpr std::size_t slot_words = 8;

    struct Notice {
        std::array<std::uint32_t, slot_words> data;
        bool flag;
    };

    /// The words each of `members` ranks must expose: about 512 KiB at most, and 17 MiB for a host of up to
    /// 256. Zero if they are too many for each to have a lane.
    static std::size_t words_for(std::size_t members);
    static Notice decode(const std::uint64_t* slot);

    /// Uses the words of `window` from `offset` on.
    CancelWindow(Window& window, std::size_t offset, int rank);

    /// False if the window does not reach that rank or the lane has no free slot.
    bool write(int to, const Notice& notice);
    /// Appends the notices that have arrived. Unless `thorough`, only some of very many lanes get a look.
    void read(std::vector<Notice>& arrived, bool thorough);

    void push() { window_.push(); }
    void complete() { window_.complete(); }
    void mark();
    void acknowledge();
    /// Whether an acknowledgement would free many slots. For a few, anti-messages are cheaper than a round.
    bool awaits_round() const { return half_full_; }

private:
    struct Lane {
        std::uint64_t written = 0;
        std::uint64_t marked = 0;
        std::uint64_t acknowledged = 0;
        std::uint64_t taken = 0;  // from the lane that runs the other way
    };

    std::size_t member_of(int rank) const;
    std::size_t count_offset(std::size_t sender) const {
        return offset_ + lanes_.size() * lane_slots_ * slot_words + sender;
    }
    bool take(std::size_t sender, std::vector<Notice>& arrived);
    std::size_t slot_offset(std::size_t sender, std::uint64_t sequence) const;
    std::uint32_t generation(std::uint64_t sequence) const;

    Window& window_;
    std::size_t offset_;
    std::size_t self_;
    std::size_t lane_slots_;
    std::uint64_t* shared_;  // this rank's words, or null
    std::vector<Lane> lanes_;
    std::size_t next_lane_ = 0;
    bool half_full_ = false;
};

}  // namespace lazywarp::comm
