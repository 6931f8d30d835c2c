#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <vector>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Gathers small records, such as events, into one message for each destination and tag. It also does the
/// accounts for flow control; its owner, the `Courier`, and the engines decide when to stop sending.
///
/// Each destination has an allowance: the bytes that may be unacknowledged. Receivers send no
/// acknowledgements. The owner calls `mark`, learns from a GVT round that everything sent before the mark has
/// been received, and calls `acknowledge`.
///
/// An allowance starts as an equal share of the budget. Among many ranks that is little, so it doubles for
/// the destinations that use it, until some rank is crowded: it receives more than the budget in one round.
class Batcher {
public:
    using Header = std::array<std::byte, 16>;

    /// `budget` is roughly the most bytes that all ranks together should have under way to any one of them.
    Batcher(Transport& transport, std::size_t budget);

    /// Sets what precedes the records in each batch that leaves from now on.
    void set_header(const Header& header) { header_ = header; }

    /// Returns room for a record, which must be filled before the next call. If the batch is too full for the
    /// record, it leaves first.
    std::byte* append(int to, Tag tag, std::size_t size) {
        Peer* known = peer_of_rank_[static_cast<std::size_t>(to)];
        Peer& peer = known != nullptr ? *known : add_peer(to);
        Bytes& batch = peer.batches[static_cast<std::size_t>(tag)];
        if (batch.empty() || batch.size() + size > peer.batch_limit) [[unlikely]] {
            start_batch(to, tag, size);
        }
        return batch.extend(size);
    }

    /// Posts every batch that has a record.
    void flush();
    /// Notes what has been posted so far, for the next `acknowledge`.
    void mark();
    /// Counts what was posted before the last `mark` as received, and adapts the allowances. `is_crowded`
    /// tells whether any rank has received more than the budget since the previous call.
    void acknowledge(bool is_crowded);

    /// The largest share of its allowance that any destination has unacknowledged. At 1, stop sending.
    double pressure() const { return pressure_; }
    /// The bytes that may still be sent, to whichever destination, without exceeding an allowance.
    std::size_t room() const { return room_; }

private:
    /// A rank that has been written to. All of its numbers are bytes.
    struct Peer {
        /// One for each tag. A batch is empty, or starts with room for the header.
        std::array<Bytes, batched_tag_count> batches;
        /// A batch leaves rather than grow beyond this.
        std::size_t batch_limit = 0;
        /// The largest batch that suits the path to this peer.
        std::size_t most_batch_bytes = 0;
        std::size_t allowance = 0;
        std::size_t unacknowledged = 0;
        /// The part of `unacknowledged` that was posted before the last `mark`.
        std::size_t marked = 0;

        void set_allowance(std::size_t bytes);
    };
    struct OpenBatch {
        int to;
        Tag tag;
    };

    Peer& add_peer(int rank);
    void start_batch(int to, Tag tag, std::size_t record_size);
    void post(int to, Tag tag);
    std::size_t next_allowance(const Peer& peer, bool is_crowded) const;
    void update_pressure_and_room(const Peer& peer);

    Transport& transport_;
    /// Null until a rank is written to, so that the others cost only a pointer, and no time in a round.
    std::vector<Peer*> peer_of_rank_;
    std::deque<Peer> peers_;
    /// The batches that are not empty.
    std::vector<OpenBatch> open_;
    Header header_{};
    std::size_t least_allowance_;
    std::size_t most_allowance_;
    double pressure_ = 0;
    std::size_t room_ = least_allowance_;
};

}  // namespace lazywarp::comm
