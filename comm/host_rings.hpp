#pragma once

#include <deque>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Messages between the ranks of one host, through a ring in the shared window for each ordered pair. They
/// cost no MPI call, so they are quicker, and Open MPI cannot give the core away in the middle of a rank's
/// work.
///
/// A piece is a head word and then its bytes. The writer clears the word after a piece before it stores the
/// head, so a reader only ever watches the one word where the next head will be.
class HostRings {
public:
    struct Piece {
        int source;
        int tag;
        ByteView bytes;
    };

    /// The words each of `members` ranks must expose: 16 MiB for the host at most. Zero if they are too many.
    static std::size_t words_for(std::size_t members);

    HostRings(std::unique_ptr<Window> window, int rank);

    bool reaches(int rank) const {
        return rank < std::ssize(pair_of_) && pair_of_[static_cast<std::size_t>(rank)] != nullptr;
    }
    std::size_t most_piece_bytes() const { return ring_words_ * sizeof(std::uint64_t) / 4; }

    /// Never waits: what does not fit is kept for `push`.
    void post(int to, int tag, ByteView bytes);
    /// True if any went.
    bool push();
    /// The piece's bytes last until the next call.
    std::optional<Piece> poll();

private:
    struct Pair {
        int rank;
        // Each ring starts with a cache line in which its reader says how far it has read.
        std::uint64_t* outgoing;
        std::uint64_t* incoming;
        std::uint64_t written = 0;
        std::uint64_t known_free_until = 0;
        std::uint64_t read = 0;
        std::deque<std::pair<int, Bytes>> backlog{};
    };

    bool try_write(Pair& pair, int tag, ByteView bytes) const;

    std::unique_ptr<Window> window_;
    std::size_t ring_words_;
    std::vector<Pair> pairs_;
    std::vector<Pair*> pair_of_;  // by rank
    std::size_t next_pair_ = 0;
    Pair* last_read_ = nullptr;
    std::size_t backlogged_ = 0;
};

}  // namespace lazywarp::comm
