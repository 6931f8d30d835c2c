#include "comm/cancel_window.hpp"

#include <bit>

#include "comm/invariant.hpp"

namespace lazywarp::comm {
namespace {

// A word is 31 bits of generation, the flag, and 32 bits of data.
constexpr int flag_shift = 32;
constexpr int generation_shift = 33;
constexpr std::uint32_t generation_mask = 0x7fff'ffff;

std::size_t slots_per_lane(std::size_t members) {
    const std::size_t slots = members > 256 ? 8192 : std::min<std::size_t>(8192, (1U << 18) / members);
    return std::bit_floor(slots / members);
}

}  // namespace

std::size_t CancelWindow::words_for(std::size_t members) {
    return slots_per_lane(members) == 0 ? 0 : members * (slots_per_lane(members) * slot_words + 1);
}

CancelWindow::Notice CancelWindow::decode(const std::uint64_t* slot) {
    Notice notice{{}, (slot[0] >> flag_shift & 1) != 0};
    for (std::size_t i = 0; i < slot_words; ++i) notice.data[i] = static_cast<std::uint32_t>(slot[i]);
    return notice;
}

CancelWindow::CancelWindow(Window& window, std::size_t offset, int rank)
    : window_(window),
      offset_(offset),
      self_(member_of(rank)),
      lane_slots_(slots_per_lane(window.members().size())),
      shared_(window.shared(self_)),
      lanes_(window.members().size()) {}

std::size_t CancelWindow::member_of(int rank) const {
    const std::vector<int>& members = window_.members();
    const auto found = std::lower_bound(members.begin(), members.end(), rank);
    return found != members.end() && *found == rank ? static_cast<std::size_t>(found - members.begin())
                                                    : members.size();
}

std::size_t CancelWindow::slot_offset(std::size_t sender, std::uint64_t sequence) const {
    return offset_ + (sender * lane_slots_ + (sequence & (lane_slots_ - 1))) * slot_words;
}

std::uint32_t CancelWindow::generation(std::uint64_t sequence) const {
    return static_cast<std::uint32_t>((sequence >> std::countr_zero(lane_slots_)) + 1) & generation_mask;
}

bool CancelWindow::write(int to, const Notice& notice) {
    const std::size_t member = member_of(to);
    if (member == lanes_.size()) return false;
    Lane& lane = lanes_[member];
    if (lane.written - lane.acknowledged == lane_slots_ && shared_ != nullptr)
        lane.acknowledged =
            std::max(lane.acknowledged,
                     __atomic_load_n(window_.shared(member) + count_offset(self_), __ATOMIC_ACQUIRE));
    LW_INVARIANT(lane.written - lane.acknowledged <= lane_slots_,
                 "a slot is written again only after its target has taken it");
    if (lane.written - lane.acknowledged == lane_slots_) return false;

    const std::uint64_t label = std::uint64_t{generation(lane.written)} << generation_shift |
                                std::uint64_t{notice.flag} << flag_shift;
    std::array<std::uint64_t, slot_words> words{};
    for (std::size_t i = 0; i < slot_words; ++i) words[i] = label | notice.data[i];
    window_.put(member, slot_offset(self_, lane.written++), words);
    constexpr std::size_t many_slots = 64;
    if (shared_ == nullptr && 2 * (lane.written - lane.acknowledged) >= std::max(lane_slots_, many_slots + 1))
        half_full_ = true;
    return true;
}

// Mostly the slot is empty, which its first word tells.
bool CancelWindow::take(std::size_t sender, std::vector<Notice>& arrived) {
    std::uint64_t& taken = lanes_[sender].taken;
    const auto is_new = [&](std::uint64_t word) { return word >> generation_shift == generation(taken); };
    std::array<std::uint64_t, slot_words> words{};
    window_.get(slot_offset(sender, taken), std::span(words).first(1));
    if (!is_new(words[0])) return false;
    window_.get(slot_offset(sender, taken), words);
    if (!std::all_of(words.begin(), words.end(), is_new)) return false;
    arrived.push_back(decode(words.data()));
    ++taken;
    return true;
}

void CancelWindow::read(std::vector<Notice>& arrived, bool thorough) {
    // Outside shared memory, each look is a call into MPI.
    const std::size_t lanes_per_glance = shared_ != nullptr ? 32 : 8;
    for (auto left = thorough ? lanes_.size() : std::min(lanes_.size(), lanes_per_glance); left > 0; --left) {
        if (++next_lane_ == lanes_.size()) next_lane_ = 0;
        if (next_lane_ == self_ || !take(next_lane_, arrived)) continue;
        while (take(next_lane_, arrived)) continue;
        if (shared_ != nullptr)
            __atomic_store_n(shared_ + count_offset(next_lane_), lanes_[next_lane_].taken, __ATOMIC_RELEASE);
    }
}

void CancelWindow::mark() {
    for (Lane& lane : lanes_) lane.marked = lane.written;
}

void CancelWindow::acknowledge() {
    for (Lane& lane : lanes_) lane.acknowledged = std::max(lane.acknowledged, lane.marked);
    half_full_ = false;
}

}  // namespace lazywarp::comm
