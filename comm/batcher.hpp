#pragma once

#include <array>
#include <deque>

#include "comm/transport.hpp"

namespace lazywarp::comm {

/// Gathers records into one message for each destination and tag, and meters what is unacknowledged.
///
/// Receivers send no acknowledgements. The owner calls `mark`, learns by other means that everything
/// sent before the mark has been received, and calls `acknowledge`.
///
/// Each destination's allowance starts as an equal share of the budget. Among many ranks that is little, so
/// it doubles for those that use it, until some rank is crowded.
class Batcher {
public:
    using Header = std::array<std::byte, 16>;

    /// `budget` is roughly the most that all ranks together should have under way to any one of them.
    Batcher(Transport& transport, std::size_t budget);

    /// What precedes the records in each batch that leaves from now on.
    void set_header(const Header& header) { header_ = header; }

    /// Room for a record, to be filled before the next call.
    std::byte* append(int to, Tag tag, std::size_t size) {
        Peer* known = peers_[static_cast<std::size_t>(to)];
        Peer& peer = known != nullptr ? *known : add_peer(to);
        Bytes& batch = peer.batches[static_cast<std::size_t>(tag)];
        if (batch.empty() || batch.size() + size > peer.batch_limit) [[unlikely]] {
            start_batch(to, tag, size);
        }
        return batch.extend(size);
    }

    void flush();
    void mark();
    /// `is_crowded` if any rank has lately received more than the budget between two of these.
    void acknowledge(bool is_crowded);
    /// The largest share of its allowance that any destination has unacknowledged. At 1, stop sending.
    double pressure() const { return pressure_; }
    /// What may still be sent to any destination within its allowance.
    std::size_t room() const { return room_; }

private:
    struct Peer {
        std::array<Bytes, batched_tag_count> batches;
        std::size_t batch_limit = 0;
        std::size_t most_batch_bytes = 0;
        std::size_t allowance = 0;
        std::size_t unacknowledged = 0;
        std::size_t marked = 0;
    };

    Peer& add_peer(int rank);
    void start_batch(int to, Tag tag, std::size_t size);
    void post(int to, Tag tag);
    void weigh(const Peer& peer);

    Transport& transport_;
    /// Only the ranks that have been written to take more than a pointer, or any time in a round.
    std::vector<Peer*> peers_;
    std::deque<Peer> in_use_;
    std::vector<std::pair<int, Tag>> open_;
    Header header_{};
    std::size_t least_allowance_;
    std::size_t most_allowance_;
    double pressure_ = 0;
    std::size_t room_ = least_allowance_;
};

}  // namespace lazywarp::comm
