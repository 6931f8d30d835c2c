#include "core/engine/peer_clocks.hpp"

namespace lazywarp::detail {

PeerClocks::PeerClocks(const comm::Transport& transport, comm::Window* host_window)
    : window_(host_window), heard_(static_cast<std::size_t>(transport.size()), Clock{0, 0}) {
    const std::vector<int> near = window_ != nullptr ? window_->members() : std::vector{transport.rank()};
    for (std::size_t member = 0; member < near.size(); ++member) {
        if (near[member] == transport.rank()) {
            self_ = member;
        } else {
            neighbours_.push_back(window_->shared(member));
        }
    }
    for (int rank = 0; rank < transport.size(); ++rank) {
        if (!std::binary_search(near.begin(), near.end(), rank))
            distant_ranks_.push_back(static_cast<std::size_t>(rank));
    }
}

void PeerClocks::publish(const Clock& clock) {
    if (window_ == nullptr || clock == published_) return;
    published_ = clock;
    const std::array<std::uint64_t, 2> words{std::bit_cast<std::uint64_t>(clock.time), clock.depth};
    window_->put(self_, 0, words);
}

Clock PeerClocks::slowest() const {
    Clock slowest = Clock::of(Key::never());
    for (const std::uint64_t* words : neighbours_) {
        slowest = std::min(slowest, Clock{std::bit_cast<Time>(comm::load_word(words)),
                                          static_cast<std::uint32_t>(comm::load_word(words + 1))});
    }
    for (const std::size_t rank : distant_ranks_) slowest = std::min(slowest, heard_[rank]);
    return slowest;
}

}  // namespace lazywarp::detail
