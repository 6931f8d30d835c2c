#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <lazywarp/detail/key.hpp>
#include <vector>

#include "comm/transport.hpp"

namespace lazywarp::detail {

/// How far the other ranks have got in virtual time. Time Warp uses it to keep a rank from running far ahead
/// of the slowest.
///
/// The ranks of one host publish their clocks in a window of shared memory. A rank cannot read the clocks of
/// *far* ranks, which are those outside that window, so it uses the clocks in their latest messages. It
/// tracks only those that it has heard from most recently, as the last word of a silent rank grows ever more
/// stale.
///
/// The clocks only steer optimism, so a stale or torn reading costs time and never correctness.
class PeerClocks {
public:
    /// A clock takes the first cache line of its rank's part of the shared window, which is so many words.
    static constexpr std::size_t window_words = 8;

    /// `host_window` is null if this rank shares no memory with others.
    PeerClocks(const comm::Transport& transport, comm::Window* host_window);

    /// Shows this rank's clock to the others on its host.
    void publish(const Clock& clock);
    /// Takes the clock from the header of a batch that `rank` has sent.
    void hear(int rank, const Clock& clock) {
        if (!std::binary_search(near_ranks_.begin(), near_ranks_.end(), rank)) hear_far(rank, clock);
    }
    /// Starts to fetch the clocks, each of which lies in another core's cache, so that `slowest` need not
    /// wait.
    void prefetch() const {
        if (near_clocks_.size() > most_prefetched_clocks) return;
        for (const std::uint64_t* words : near_clocks_) __builtin_prefetch(words);
    }
    /// The clock of the slowest other rank that is tracked, or `gvt` if that is later or none is tracked yet.
    Clock slowest(const Clock& gvt) const;
    /// Whether some rank is not tracked, and so may be slower than `slowest` says.
    bool is_partial() const { return near_ranks_.size() + far_clocks_.size() < rank_count_; }

private:
    /// Every poll prefetches, though not every one reads the clocks. With more, the waste outweighs the gain.
    static constexpr std::size_t most_prefetched_clocks = 8;
    /// This bounds the search for each message, and how long a silent rank's old clock holds this one back.
    static constexpr std::size_t most_far_clocks = 64;

    struct FarClock {
        int rank;
        Clock clock;
    };

    void hear_far(int rank, const Clock& clock);

    comm::Window* window_;
    /// This rank and those that share the window, in rising order.
    std::vector<int> near_ranks_;
    /// This rank's position among those.
    std::size_t own_index_ = 0;
    Clock published_{0, 0};
    /// Where the other near ranks publish their clocks: a word for the time, and one for the depth.
    std::vector<const std::uint64_t*> near_clocks_;
    /// In the order in which they were last heard.
    std::vector<FarClock> far_clocks_;
    std::size_t rank_count_;
};

}  // namespace lazywarp::detail
