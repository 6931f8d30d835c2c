#include "comm/cancel_window.hpp"

#include <algorithm>
#include <bit>

#include "comm/invariant.hpp"
#include "comm/shared_words.hpp"

namespace lazywarp::comm {
namespace {

// From the top down, a word of a slot has 31 bits of generation, the flag, and 32 bits of data.
constexpr int flag_shift = 32;
constexpr int generation_shift = 33;
constexpr std::uint32_t generation_mask = 0x7fff'ffff;

// More slots mean fewer anti-messages, and more memory. A rank has at most 512 KiB of slots. Members that are
// few enough to be on one host also have at most 16 MiB between them, as shared memory may be scarce.
constexpr std::size_t most_slots_per_rank = 8192;
constexpr std::size_t most_slots_per_host = std::size_t{1} << 18;
constexpr std::size_t most_ranks_per_host = 256;

/// To free no more slots than this, a GVT round costs more than the anti-messages that it would spare.
constexpr std::size_t slots_not_worth_a_round = 32;

// How many lanes a `read` looks at unless it is thorough. More find a notice sooner, but slow every turn of
// the engine's loop. Outside shared memory, each look is a call into MPI.
constexpr std::size_t lanes_per_shared_read = 32;
constexpr std::size_t lanes_per_network_read = 8;

std::size_t slots_per_lane(std::size_t members) {
    std::size_t slots = most_slots_per_rank;
    if (members <= most_ranks_per_host) slots = std::min(slots, most_slots_per_host / members);
    return std::bit_floor(slots / members);
}

std::array<std::uint64_t, CancelWindow::slot_words> encode_notice(const CancelWindow::Notice& notice,
                                                                  std::uint32_t generation) {
    const std::uint64_t flag = notice.flag ? 1 : 0;
    const std::uint64_t upper_half = std::uint64_t{generation} << generation_shift | flag << flag_shift;
    std::array<std::uint64_t, CancelWindow::slot_words> words{};
    for (std::size_t i = 0; i < words.size(); ++i) words[i] = upper_half | notice.data[i];
    return words;
}

}  // namespace

std::size_t CancelWindow::words_for(std::size_t members) {
    const std::size_t slots = slots_per_lane(members);
    if (slots == 0) return 0;
    const std::size_t lane_and_count = slots * slot_words + 1;
    return members * lane_and_count;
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
      own_words_(window.shared(self_)),
      lanes_(window.members().size()) {}

std::size_t CancelWindow::member_of(int rank) const {
    const std::vector<int>& members = window_.members();
    const auto found = std::lower_bound(members.begin(), members.end(), rank);
    if (found == members.end() || *found != rank) return members.size();
    return static_cast<std::size_t>(found - members.begin());
}

std::size_t CancelWindow::slot_offset(std::size_t sender, std::uint64_t sequence) const {
    const std::size_t slot_in_lane = sequence & (lane_slots_ - 1);
    return offset_ + (sender * lane_slots_ + slot_in_lane) * slot_words;
}

// The counts follow all the lanes.
std::size_t CancelWindow::count_offset(std::size_t sender) const {
    return offset_ + lanes_.size() * lane_slots_ * slot_words + sender;
}

// Generations start at 1, because a new window is all zeros.
std::uint32_t CancelWindow::generation(std::uint64_t sequence) const {
    const std::uint64_t lap = sequence >> std::countr_zero(lane_slots_);
    return static_cast<std::uint32_t>(lap + 1) & generation_mask;
}

bool CancelWindow::write(int to, const Notice& notice) {
    const std::size_t member = member_of(to);
    if (member == lanes_.size()) return false;
    Lane& lane = lanes_[member];
    if (lane.slots_in_use() == lane_slots_ && is_in_shared_memory()) {
        const std::uint64_t taken = load_acquire(window_.shared(member) + count_offset(self_));
        lane.acknowledged = std::max(lane.acknowledged, taken);
    }
    LW_INVARIANT(lane.slots_in_use() <= lane_slots_,
                 "a slot is written again only after its target has taken it");
    if (lane.slots_in_use() == lane_slots_) return false;

    const auto words = encode_notice(notice, generation(lane.written));
    window_.put(member, slot_offset(self_, lane.written), words);
    ++lane.written;

    if (!is_in_shared_memory()) {
        const bool is_half_full = 2 * lane.slots_in_use() >= lane_slots_;
        if (is_half_full && lane.slots_in_use() > slots_not_worth_a_round) awaits_round_ = true;
    }
    return true;
}

/// Takes the next notice of that sender, if all of it has arrived.
bool CancelWindow::take_one(std::size_t sender, std::vector<Notice>& arrived) {
    std::uint64_t& taken = lanes_[sender].taken;
    const auto is_new = [&](std::uint64_t word) { return word >> generation_shift == generation(taken); };
    std::array<std::uint64_t, slot_words> words{};
    // Mostly nothing has arrived, which the first word is enough to tell.
    window_.get(slot_offset(sender, taken), std::span(words).first(1));
    if (!is_new(words[0])) return false;
    window_.get(slot_offset(sender, taken), words);
    if (!std::all_of(words.begin(), words.end(), is_new)) return false;
    arrived.push_back(decode(words.data()));
    ++taken;
    return true;
}

void CancelWindow::take_all(std::size_t sender, std::vector<Notice>& arrived) {
    bool has_taken = take_one(sender, arrived);
    if (!has_taken) return;
    while (has_taken) has_taken = take_one(sender, arrived);
    if (is_in_shared_memory()) store_release(own_words_ + count_offset(sender), lanes_[sender].taken);
}

void CancelWindow::read(std::vector<Notice>& arrived, bool thorough) {
    const std::size_t usual_lanes = is_in_shared_memory() ? lanes_per_shared_read : lanes_per_network_read;
    const std::size_t lanes = thorough ? lanes_.size() : std::min(lanes_.size(), usual_lanes);
    for (std::size_t left = lanes; left > 0; --left) {
        ++last_lane_read_;
        if (last_lane_read_ == lanes_.size()) last_lane_read_ = 0;
        if (last_lane_read_ != self_) take_all(last_lane_read_, arrived);
    }
}

void CancelWindow::mark() {
    for (Lane& lane : lanes_) lane.marked = lane.written;
}

void CancelWindow::acknowledge() {
    for (Lane& lane : lanes_) lane.acknowledged = std::max(lane.acknowledged, lane.marked);
    awaits_round_ = false;
}

}  // namespace lazywarp::comm
