#include "core/engine/parallel/peer_clocks.hpp"

#include <array>
#include <bit>
#include <lazywarp/types.hpp>

namespace lazywarp::detail {

PeerClocks::PeerClocks(const comm::Transport& transport, comm::Window* host_window)
    : window_(host_window),
      near_ranks_(window_ != nullptr ? transport.host_ranks() : std::vector{transport.rank()}),
      rank_count_(static_cast<std::size_t>(transport.size())) {
    for (std::size_t index = 0; index < near_ranks_.size(); ++index) {
        if (near_ranks_[index] == transport.rank()) {
            own_index_ = index;
        } else {
            near_clocks_.push_back(window_->shared(index));
        }
    }
}

void PeerClocks::publish(const Clock& clock) {
    // A needless write would take the cache line away from the ranks that read it.
    if (window_ == nullptr || clock == published_) return;
    published_ = clock;
    const std::array<std::uint64_t, 2> words{std::bit_cast<std::uint64_t>(clock.time), clock.depth};
    window_->put(own_index_, 0, words);
}

void PeerClocks::hear_far(int rank, const Clock& clock) {
    std::erase_if(far_clocks_, [&](const FarClock& far) { return far.rank == rank; });
    if (far_clocks_.size() == most_far_clocks) far_clocks_.erase(far_clocks_.begin());
    far_clocks_.push_back({rank, clock});
}

Clock PeerClocks::slowest(const Clock& gvt) const {
    if (is_partial() && far_clocks_.empty() && near_clocks_.empty()) return gvt;
    Clock slowest = Clock::of(Key::never());
    for (const FarClock& far : far_clocks_) slowest = std::min(slowest, far.clock);
    for (const std::uint64_t* words : near_clocks_) {
        const auto time = std::bit_cast<Time>(comm::load_word(words));
        const auto depth = static_cast<std::uint32_t>(comm::load_word(words + 1));
        slowest = std::min(slowest, Clock{time, depth});
    }
    return std::max(slowest, gvt);
}

}  // namespace lazywarp::detail
