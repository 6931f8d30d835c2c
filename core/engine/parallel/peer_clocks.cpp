#include "core/engine/parallel/peer_clocks.hpp"

namespace lazywarp::detail {

PeerClocks::PeerClocks(const comm::Transport& transport, comm::Window* host_window)
    : window_(host_window),
      near_(window_ != nullptr ? transport.host_ranks() : std::vector{transport.rank()}),
      ranks_(static_cast<std::size_t>(transport.size())) {
    for (std::size_t member = 0; member < near_.size(); ++member) {
        if (near_[member] == transport.rank()) {
            self_ = member;
        } else {
            neighbours_.push_back(window_->shared(member));
        }
    }
}

void PeerClocks::publish(const Clock& clock) {
    if (window_ == nullptr || clock == published_) return;
    published_ = clock;
    const std::array<std::uint64_t, 2> words{std::bit_cast<std::uint64_t>(clock.time), clock.depth};
    window_->put(self_, 0, words);
}

void PeerClocks::hear_far(int rank, const Clock& clock) {
    constexpr std::size_t most_heard = 64;
    std::erase_if(heard_, [&](const auto& heard) { return heard.first == rank; });
    if (heard_.size() == most_heard) heard_.erase(heard_.begin());
    heard_.emplace_back(rank, clock);
}

Clock PeerClocks::slowest(const Clock& gvt) const {
    if (is_partial() && heard_.empty() && neighbours_.empty()) return gvt;
    Clock slowest = Clock::of(Key::never());
    for (const auto& [rank, clock] : heard_) slowest = std::min(slowest, clock);
    for (const std::uint64_t* words : neighbours_) {
        slowest = std::min(slowest, Clock{std::bit_cast<Time>(comm::load_word(words)),
                                          static_cast<std::uint32_t>(comm::load_word(words + 1))});
    }
    return std::max(slowest, gvt);
}

}  // namespace lazywarp::detail
