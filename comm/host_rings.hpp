#pragma once

#include <deque>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Messages between the ranks of one host, through a ring in the shared window for each ordered pair in use.
/// They cost no MPI call, so they are quicker, and Open MPI cannot give the core away in the middle of a
/// rank's work. A rank has up to 32 rings to be written to, which senders claim with their first message.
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

    /// The words each of `members` ranks must expose: about 16 MiB for the host at most. Zero if they are too
    /// many.
    static std::size_t words_for(std::size_t members);

    HostRings(std::unique_ptr<Window> window, int rank);

    /// Whether there is a ring to that rank. The answer never changes, so messages keep their order.
    bool reach(int rank) {
        if (rank >= std::ssize(route_of_)) return false;
        const Route& route = route_of_[static_cast<std::size_t>(rank)];
        return route.outgoing != nullptr || (route.member != none && claim(rank));
    }
    bool has_one_for_each() const { return ring_count_ + 1 >= window_->members().size(); }
    std::size_t most_piece_bytes() const { return ring_words_ * sizeof(std::uint64_t) / 4; }

    /// To a rank that it can `reach`. Never waits: what does not fit is kept for `push`.
    void post(int to, int tag, ByteView bytes);
    /// True if any went.
    bool push();
    /// The piece's bytes last until the next call.
    std::optional<Piece> poll();

private:
    // A rank's words start with a cache line that counts its claimed rings. Each ring starts with one in
    // which its reader says how far it has read, and its writer who that is.
    struct Outgoing {
        std::uint64_t* ring;
        std::uint64_t written = 0;
        std::uint64_t known_free_until = 0;
        std::deque<std::pair<int, Bytes>> backlog{};
    };
    struct Incoming {
        int rank;
        std::uint64_t* ring;
        std::uint64_t read = 0;
    };
    static constexpr std::size_t none = ~std::size_t{0};
    struct Route {
        Outgoing* outgoing = nullptr;
        /// Until it has been tried.
        std::size_t member = none;
    };

    bool claim(int rank);
    std::uint64_t* ring_at(std::size_t member, std::size_t index) const;
    void find_new_senders();
    bool try_write(Outgoing& pair, int tag, ByteView bytes) const;

    std::unique_ptr<Window> window_;
    std::size_t self_ = 0;
    std::size_t ring_count_;
    std::size_t ring_words_;
    std::vector<Route> route_of_;  // by rank
    std::deque<Outgoing> outgoing_;
    std::vector<Incoming> incoming_;
    std::size_t next_incoming_ = 0;
    Incoming* last_read_ = nullptr;
    std::size_t backlogged_ = 0;
};

}  // namespace lazywarp::comm
