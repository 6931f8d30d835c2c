#include "comm/cancel_window.hpp"

#include <bit>

namespace lazywarp::comm {
namespace {

// A word is 31 bits of generation, the flag, and 32 bits of data.
constexpr int flag_shift = 32;
constexpr int generation_shift = 33;
constexpr std::uint32_t generation_mask = 0x7fff'ffff;

std::size_t slots_per_lane(std::size_t members) {
    const std::size_t slots = members <= 32 || members > 256 ? 8192 : 1024;
    return std::bit_floor(slots / members);
}

}  // namespace

std::size_t CancelWindow::words_for(std::size_t members) {
    return members * slots_per_lane(members) * slot_words;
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
    if (lane.written - lane.acknowledged == lane_slots_) return false;

    const std::uint64_t label = std::uint64_t{generation(lane.written)} << generation_shift |
                                std::uint64_t{notice.flag} << flag_shift;
    std::array<std::uint64_t, slot_words> words{};
    for (std::size_t i = 0; i < slot_words; ++i) words[i] = label | notice.data[i];
    window_.put(member, slot_offset(self_, lane.written++), words);
    if (2 * (lane.written - lane.acknowledged) >= lane_slots_) half_full_ = true;
    return true;
}

void CancelWindow::read(std::vector<Notice>& arrived, bool thorough) {
    constexpr std::size_t lanes_per_glance = 32;
    const std::uint64_t* local = window_.local();
    for (auto left = thorough ? lanes_.size() : std::min(lanes_.size(), lanes_per_glance); left > 0; --left) {
        if (++next_lane_ == lanes_.size()) next_lane_ = 0;
        for (std::uint64_t& taken = lanes_[next_lane_].taken;; ++taken) {
            const std::uint64_t* slot = local + slot_offset(next_lane_, taken);
            std::array<std::uint64_t, slot_words> words{};
            std::size_t whole = 0;
            for (; whole < slot_words; ++whole) {
                words[whole] = load_word(slot + whole);
                if (words[whole] >> generation_shift != generation(taken)) break;
            }
            if (whole < slot_words) break;
            arrived.push_back(decode(words.data()));
        }
    }
}

void CancelWindow::mark() {
    for (Lane& lane : lanes_) lane.marked = lane.written;
}

void CancelWindow::acknowledge() {
    for (Lane& lane : lanes_) lane.acknowledged = lane.marked;
    half_full_ = false;
}

}  // namespace lazywarp::comm
