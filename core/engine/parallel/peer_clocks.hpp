#pragma once

#include "core/engine/parallel/wire.hpp"

namespace lazywarp::detail {

/// The other ranks' clocks: read from the shared window within a host, and as last heard for the rest. Of
/// those, only the few that have written last count, as only GVT rounds could tell of a silent rank's
/// progress. They only steer optimism, so a stale or torn reading costs time and never correctness.
class PeerClocks {
public:
    /// A cache line at the start of each rank's part of the shared window.
    static constexpr std::size_t window_words = 8;

    /// `host_window` may be null.
    PeerClocks(const comm::Transport& transport, comm::Window* host_window);

    void publish(const Clock& clock);
    void hear(int rank, const Clock& clock) {
        if (!std::binary_search(near_.begin(), near_.end(), rank)) hear_far(rank, clock);
    }
    /// Each clock lies in another core's cache. Asking early overlaps the wait with that for the messages.
    void prefetch() const {
        if (neighbours_.size() > 8) return;
        for (const std::uint64_t* words : neighbours_) __builtin_prefetch(words);
    }
    /// The slowest other rank's clock, or `gvt` if that is later.
    Clock slowest(const Clock& gvt) const;
    /// Whether some rank does not count.
    bool is_partial() const { return near_.size() + heard_.size() < ranks_; }

private:
    void hear_far(int rank, const Clock& clock);

    comm::Window* window_;
    std::vector<int> near_;  // this rank, and those in the window
    std::size_t self_ = 0;
    Clock published_{0, 0};
    std::vector<const std::uint64_t*> neighbours_;
    std::vector<std::pair<int, Clock>> heard_;  // the latest last
    std::size_t ranks_;
};

}  // namespace lazywarp::detail
