#include "core/engine/parallel/peer_clocks.hpp"

namespace lazywarp::detail {

PeerClocks::PeerClocks(const comm::Transport& transport, comm::Window* host_window)
    : window_(host_window),
      near_(window_ != nullptr ? transport.host_ranks() : std::vector{transport.rank()}) {
    if (std::ssize(near_) < transport.size())
        heard_.assign(static_cast<std::size_t>(transport.size()), Clock{0, 0});
    for (std::size_t member = 0; member < near_.size(); ++member) {
        if (!heard_.empty()) heard_[static_cast<std::size_t>(near_[member])] = Clock::of(Key::never());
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

Clock PeerClocks::slowest(const Clock& gvt) {
    Clock slowest = Clock::of(Key::never());
    // Among many ranks, some has nearly always been silent since the GVT. Starting with it makes the search
    // short.
    for (std::size_t left = heard_.size(); left > 0; --left, laggard_ = (laggard_ + 1) % heard_.size()) {
        if (heard_[laggard_] <= gvt) return gvt;
        slowest = std::min(slowest, heard_[laggard_]);
    }
    for (const std::uint64_t* words : neighbours_) {
        slowest = std::min(slowest, Clock{std::bit_cast<Time>(comm::load_word(words)),
                                          static_cast<std::uint32_t>(comm::load_word(words + 1))});
    }
    return std::max(slowest, gvt);
}

}  // namespace lazywarp::detail
