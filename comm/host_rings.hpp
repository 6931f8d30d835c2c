#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "comm/pieces.hpp"
#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Carries pieces of messages between the ranks of one host, through ring buffers in a shared window. They
/// cost no MPI call, so they are quicker, and Open MPI cannot give the core away in the middle of a rank's
/// work.
///
/// Each rank owns up to 32 rings, and is their only reader. A sender claims one of them with its first
/// message, and is its only writer from then on. Senders that come too late must use MPI. A rank's words are:
///
///     Words                                           Written by            Read by
///     the count of claims, in its own cache line      senders, atomically   senders
///     then, for each ring:
///       how far the owner has read                    the owner             the sender
///       the sender's index among the members, plus 1  the sender, once      the owner
///       the buffer, from the next cache line on       the sender            the owner
///
/// In the buffer, a piece is a head word and then its bytes. It never wraps round the end. The invariants
/// are:
///  - The word where the next head will be is zero: the sender clears the word after a piece before it
///    publishes that piece's head. So the owner watches only that word, and never takes old bytes for a head.
///  - The sender stays less than a whole buffer ahead of what the owner says that it has read.
class HostRings {
public:
    /// The words that each of `members` ranks must expose: about 16 MiB for the host at most. Zero if there
    /// is only one, or if they are too many.
    static std::size_t words_for(std::size_t members);

    HostRings(std::unique_ptr<Window> window, int rank);

    /// Whether there is a ring to that rank; the first call tries to claim one. The answer never changes, so
    /// messages to one rank all take one path, and keep their order.
    bool reach(int rank) {
        if (rank >= std::ssize(route_of_rank_)) return false;
        Route& route = route_of_rank_[static_cast<std::size_t>(rank)];
        if (route.outgoing != nullptr) return true;
        if (route.untried_member != no_member) claim_ring(route);
        return route.outgoing != nullptr;
    }
    /// Whether every other rank of the host can have a ring, so that none of them ever needs MPI.
    bool has_ring_for_every_sender() const { return ring_count_ + 1 >= window_->members().size(); }
    std::size_t most_piece_bytes() const { return buffer_words_ * sizeof(std::uint64_t) / pieces_per_buffer; }

    /// Sends to a rank that it can `reach`. It never waits: what does not fit joins a backlog.
    void post(int to, int tag, ByteView bytes);
    /// Writes as much of the backlogs as fits. Returns whether any piece went.
    bool push();
    /// Returns a piece that has arrived. Its bytes lie in the ring, and last until the next call.
    std::optional<Piece> poll();

private:
    /// A buffer holds about this many of the largest pieces, so a sender can write while the owner reads.
    static constexpr std::size_t pieces_per_buffer = 4;
    static constexpr std::size_t no_member = ~std::size_t{0};

    struct WaitingPiece {
        int tag;
        Bytes bytes;
    };
    // Positions in a ring count words since it was opened, and do not wrap.
    /// A ring that this rank writes.
    struct Outgoing {
        std::uint64_t* ring;
        std::uint64_t written = 0;
        /// The owner's position when it was last looked at, plus the length of the buffer.
        std::uint64_t known_free_until = 0;
        std::deque<WaitingPiece> backlog{};
    };
    /// A ring that this rank reads.
    struct Incoming {
        int sender;
        std::uint64_t* ring;
        std::uint64_t read = 0;
    };
    struct Route {
        Outgoing* outgoing = nullptr;
        /// The rank's index among the members, until a claim has been tried.
        std::size_t untried_member = no_member;
    };

    std::uint64_t* ring_at(std::size_t member, std::size_t index) const;
    std::size_t index_in_buffer(std::uint64_t position) const { return position & (buffer_words_ - 1); }
    void claim_ring(Route& route);
    bool try_write(Outgoing& outgoing, int tag, ByteView bytes) const;
    void find_new_senders();
    void release_last_piece();

    std::unique_ptr<Window> window_;
    /// This rank's index among the members.
    std::size_t self_ = 0;
    /// How many rings each member owns.
    std::size_t ring_count_;
    /// The length of each buffer, a power of two.
    std::size_t buffer_words_;
    std::vector<Route> route_of_rank_;
    std::deque<Outgoing> outgoing_;
    std::vector<Incoming> incoming_;
    /// The rings are polled in turn, so that no sender shuts the others out.
    std::size_t last_polled_ = 0;
    /// The ring in which the piece that `poll` last returned still lies.
    Incoming* unreleased_ = nullptr;
    /// The number of pieces in all backlogs.
    std::size_t backlogged_ = 0;
};

}  // namespace lazywarp::comm
